// Processes that share a store and a manual clock, and that can die.
import type { SetpointError } from "@setpoint/core";
import { flush, ManualClock } from "../../support/clock.ts";
import { Server } from "../../support/server.ts";
import { through } from "./faults.ts";
import { memoryStore } from "./memory_store.ts";
import { keysOf, prefix } from "./support.ts";

export function world() {
  const store = memoryStore();
  const clock = new ManualClock();
  const server = new Server<{ what: string; key: string; at: number }>();
  const errors: SetpointError[] = [];
  const start = clock.now();
  return {
    store,
    clock,
    server,
    start,
    codes: () => errors.map(({ code }) => code),
    keys: () => keysOf(store),
    /** What was called, and how long after the start. */
    calls: () => server.inputs.map(({ what, at }) => `${what}@${at}`),
    /** How many idempotency keys there were. */
    keyCount: () => new Set(server.inputs.map(({ key }) => key)).size,
    /** A new process. Its `answer` takes the place of waiting for the test's reply. */
    process(answer?: (what: string) => unknown) {
      let isDead = false;
      const hang = () => isDead && new Promise<never>(() => {});
      const call = async (what: string, key: string, signal?: AbortSignal) => {
        if (isDead) return await hang() as never;
        const asked = server.ask({ what, key, at: clock.now() - start }, signal);
        await (answer ? (asked.catch(() => {}), answer(what)) : asked);
      };
      return {
        kv: through(store, (apply) => hang() || apply(), hang),
        options: {
          prefix,
          clock: {
            ...clock,
            setTimeout: (fn: () => void, ms: number) => clock.setTimeout(() => isDead || fn(), ms),
          },
          services: { call },
          errorBoundary: { onError: (error: SetpointError) => void errors.push(error) },
        },
        kill: () => void (isDead = true),
      };
    },
  };
}

/** What a promise has come to once all that can happen without time has happened. */
export function peek<T>(promise: Promise<T>): Promise<T | "pending"> {
  return Promise.race([promise, flush().then(() => "pending" as const)]);
}

export const refuse = () => Promise.reject(new Error("503"));
