import { defineResource } from "@setpoint/core/resources";

export interface Settings {
  port: number;
  /** The file that Deno KV keeps messages in. */
  database: string;
  /** How many messages a user may send in one window. */
  rateLimit: number;
  rateWindowMs: number;
}

/** Reads the environment. A bad value fails this resource, so nothing that needs it starts. */
export const settings = defineResource({
  start: (): Settings => ({
    port: integer("CHAT_PORT", 8080, 0),
    database: Deno.env.get("CHAT_DATABASE") ?? ":memory:",
    rateLimit: integer("CHAT_RATE_LIMIT", 5, 1),
    rateWindowMs: integer("CHAT_RATE_WINDOW_MS", 10_000, 1),
  }),
});

function integer(name: string, fallback: number, min: number): number {
  const text = Deno.env.get(name);
  const value = text ? Number(text) : fallback;
  if (Number.isSafeInteger(value) && value >= min) return value;
  throw new Error(`${name} must be a whole number of at least ${min}, not "${text}".`);
}
