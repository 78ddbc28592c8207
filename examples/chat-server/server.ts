import { defineResource } from "@setpoint/core/resources";
import type { Clients } from "./clients.ts";
import type { Loop } from "./loop.ts";
import { USER_NAME } from "./protocol.ts";
import type { Settings } from "./settings.ts";

const GOING_AWAY = 1001;
/** How long a client has to answer the closing handshake. */
const GOODBYE_MS = 1000;

/** The WebSocket server. Nothing depends on it, so it starts last and halts first. */
export const server = defineResource({
  dependencies: ["settings", "clients", "loop"],
  start({ settings, clients, loop }: { settings: Settings; clients: Clients; loop: Loop }) {
    const { sockets } = clients;
    const address = { hostname: "127.0.0.1", port: settings.port };
    const http = Deno.serve({ ...address, onListen() {} }, (request) => {
      const user = new URL(request.url).searchParams.get("user") ?? "";
      if (request.headers.get("upgrade")?.toLowerCase() !== "websocket") {
        return new Response("Connect with a WebSocket.", { status: 426 });
      }
      if (!USER_NAME.test(user)) {
        return new Response("Give ?user= 1 to 32 letters, digits or dashes.", { status: 400 });
      }
      if (sockets.has(user)) return new Response("That user is online.", { status: 409 });

      const { socket, response } = Deno.upgradeWebSocket(request);
      sockets.set(user, socket);
      socket.onopen = () => loop.dispatch({ type: "connected", user });
      socket.onmessage = ({ data }) => loop.dispatch({ type: "received", user, data });
      socket.onclose = () => {
        sockets.delete(user);
        loop.dispatch({ type: "disconnected", user });
      };
      return response;
    });
    return { url: `ws://${address.hostname}:${http.addr.port}`, http, sockets };
  },
  async halt({ http, sockets }) {
    await http.shutdown();
    await Promise.all(Array.from(sockets.values(), sayGoodbye));
  },
});

async function sayGoodbye(socket: WebSocket): Promise<void> {
  const { promise, resolve } = Promise.withResolvers();
  const timer = setTimeout(resolve, GOODBYE_MS);
  socket.addEventListener("close", resolve);
  socket.close(GOING_AWAY, "The server is shutting down.");
  await promise;
  clearTimeout(timer);
}
