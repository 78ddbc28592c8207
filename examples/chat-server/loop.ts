import { type EffectExecutorMap, emergentSystem, type EventHandlerMap } from "@setpoint/core/loop";
import { defineResource, type StartedResource } from "@setpoint/core/resources";
import type { Clients } from "./clients.ts";
import type { History } from "./history.ts";
import { MAX_TEXT_LENGTH } from "./protocol.ts";
import type { Room } from "./room.ts";
import type { Settings } from "./settings.ts";

type Event =
  | { type: "connected"; user: string }
  | { type: "disconnected"; user: string }
  | { type: "received"; user: string; data: unknown };

type Effect =
  | { type: "join"; user: string }
  | { type: "leave"; user: string }
  | { type: "replay"; user: string }
  | { type: "spend"; user: string }
  | { type: "publish"; user: string; text: string }
  | { type: "refuse"; user: string; reason: string };

interface State {
  muted: { user: string }[];
}

interface Services {
  settings: Settings;
  clients: Clients;
  history: History;
  room: Room;
}

const handlers: EventHandlerMap<Event, Effect, State, null> = {
  connected: (_state, { user }) => [{ type: "join", user }, { type: "replay", user }],
  disconnected: (_state, { user }) => [{ type: "leave", user }],
  received({ muted }, { user, data }) {
    if (muted.some((entry) => entry.user === user)) {
      return [{ type: "refuse", user, reason: "You are sending too fast." }];
    }
    if (typeof data !== "string" || !data.trim() || data.length > MAX_TEXT_LENGTH) {
      return [{ type: "refuse", user, reason: `Send 1 to ${MAX_TEXT_LENGTH} characters of text.` }];
    }
    // `spend` is synchronous and comes first, so the very next message already sees it.
    return [{ type: "spend", user }, { type: "publish", user, text: data }];
  },
};

const executors: EffectExecutorMap<Effect, Event, Services> = {
  join: ({ user }, { room }) => room.events.join({ user }),
  leave: ({ user }, { room }) => room.events.leave({ user }),
  spend: ({ user }, { room, settings: { rateLimit, rateWindowMs } }) =>
    room.events.spend({ user, limit: rateLimit, endsAt: Date.now() + rateWindowMs }),
  refuse: ({ user, reason }, { clients }) => clients.send(user, { type: "refused", reason }),
  async replay({ user }, { clients, history }) {
    clients.send(user, { type: "history", messages: await history.recent() });
  },
  async publish({ user, text }, { clients, history }) {
    clients.broadcast({ type: "message", message: await history.append(user, text) });
  },
};

/** Turns what happens on the sockets into effects. */
export const loop = defineResource({
  dependencies: ["settings", "clients", "history", "room"],
  start: (services: Services) =>
    emergentSystem<Event, Effect, State, null, Services>()({
      getState: () => ({ muted: services.room.derive.muted }),
      handlers,
      executors,
      handlerContext: null,
      executorContext: services,
      onExecutorError(error, { type, user }) {
        console.error(`Could not ${type} for ${user}:`, error);
        services.clients.send(user, { type: "refused", reason: "The server failed." });
      },
    }),
  halt: (loop) => loop.dispose(),
});

export type Loop = StartedResource<typeof loop>;
