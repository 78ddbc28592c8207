import { clients } from "./clients.ts";
import { history, kv } from "./history.ts";
import { loop } from "./loop.ts";
import { room } from "./room.ts";
import { server } from "./server.ts";
import { settings } from "./settings.ts";

/** The whole server as data. A test swaps one entry and starts the rest unchanged. */
export const app = { settings, kv, history, clients, room, loop, server };
