import { defineResource, type StartedResource } from "@setpoint/core/resources";
import type { Frame } from "./protocol.ts";

/** The open sockets, one for each user. */
export const clients = defineResource({
  start() {
    const sockets = new Map<string, WebSocket>();
    function send(user: string, frame: Frame): void {
      const socket = sockets.get(user);
      if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(frame));
    }
    function broadcast(frame: Frame): void {
      for (const user of sockets.keys()) send(user, frame);
    }
    return { sockets, send, broadcast };
  },
});

export type Clients = StartedResource<typeof clients>;
