import { setTimeout as sleep } from "node:timers/promises";
import { assertEquals, assertRejects } from "@std/assert";
import { createModule, hasPassed, SetpointError, t } from "@setpoint/core";
import type { KvStore } from "@setpoint/core/kv";
import { flush, ManualClock } from "../../support/clock.ts";
import { Server } from "../../support/server.ts";

export const prefix = ["test"];
export const LEASE = 10_000;

export const openKv = () => Deno.openKv(":memory:");

/** Waits for the database, which answers on another thread, to bring `condition` about. */
export async function until(condition: () => unknown): Promise<void> {
  const start = performance.now();
  while (!await condition()) {
    const waited = performance.now() - start;
    if (waited > 60_000) throw new Error(`Never true: ${condition}`);
    // Most waits end within a few turns. A longer one must leave the CPU to what it waits for.
    await (waited < 2 ? flush() : sleep(Math.min(waited / 4, 20)));
  }
}

/** A look at the inbox may still be on its way, and its deadline is a timer until it is answered. */
export function callsAnswered(clock: { waits: number[] }): Promise<void> {
  return until(() => clock.waits.length === 0);
}

export async function assertFails(call: () => Promise<unknown>, code: string, text?: string) {
  const error = await assertRejects(call, SetpointError, text);
  assertEquals(error.code, code);
  return error;
}

/** All keys, each as its parts after the prefix, joined by `/`. */
export function keysIn(kv: Deno.Kv): Promise<string[]> {
  return Array.fromAsync(kv.list({ prefix }), ({ key }) => key.slice(1).join("/"));
}

export async function bodyIn(kv: Deno.Kv, id: string) {
  const { value } = await kv.get<{ text: string }>([...prefix, "state", id]);
  return JSON.parse(value!.text) as { work: { id: string; state: string; key?: string }[] };
}

/**
 * What one process has: its own time, server and errors. One whose time stands still and whose
 * server never answers looks to the others as if it had crashed.
 */
export async function processAt(leases = 0) {
  const clock = new ManualClock();
  await clock.advance(leases * LEASE);
  const server = new Server<{ what: string; key: string }>();
  const errors: SetpointError[] = [];
  const call = (what: string, key: string, signal?: AbortSignal) =>
    server.ask({ what, key }, signal);
  const onError = (error: SetpointError) => void errors.push(error);
  return {
    clock,
    server,
    errors,
    options: { prefix, clock, services: { call }, errorBoundary: { onError } },
    /** The call with that number, from 0, once it has been made. */
    async asked(n = 0) {
      await until(() => server.calls[n]);
      return server.calls[n];
    },
    /** Moves the time on once a timer of that length is set. */
    async pass(ms: number) {
      await until(() => clock.waits.includes(ms));
      await clock.advance(ms);
    },
  };
}

export const services = {
  call: t.object<(what: string, key: string, signal?: AbortSignal) => Promise<void>>(),
};

/** A database that calls `before` ahead of each operation, which may delay or fail it. */
export function intercepted(
  kv: Deno.Kv,
  before: (operation: "read" | "commit", keys?: readonly Deno.KvKey[]) => unknown,
): KvStore {
  return {
    getMany: async (keys) => (await before("read", keys), kv.getMany(keys)),
    list: (selector) => kv.list(selector),
    watch: (keys, options) => kv.watch(keys, options),
    atomic() {
      const operation = kv.atomic();
      const commit = operation.commit.bind(operation);
      return Object.assign(operation, { commit: async () => (await before("commit"), commit()) });
    },
  };
}

export const box = createModule("box", {
  schema: { facts: { count: t.number().default(0), value: t.unknown() } },
  derive: { double: (facts) => facts.count * 2 },
  events: { add: (facts) => void facts.count++ },
});

/** Pays, with a claim on `status`, and then sends a receipt, which changes no fact. */
export const order = createModule("order", {
  schema: {
    facts: { status: t.string().default("open"), note: t.string().default("") },
    services,
  },
  events: {
    pay: (facts) => void (facts.status = "due"),
    cancel: (facts) => void (facts.status === "due" && (facts.status = "cancelled")),
  },
  constraints: {
    paid: { when: (facts) => facts.status === "due", require: { type: "CHARGE" } },
    told: { when: (facts) => facts.status === "paid", require: { type: "MAIL" } },
  },
  resolvers: {
    charge: {
      requirement: "CHARGE",
      async resolve(_, { facts, services, idempotencyKey, signal }) {
        facts.status = "charging";
        await services.call("charge", idempotencyKey, signal);
        facts.status = "paid";
      },
    },
    mail: {
      requirement: "MAIL",
      resolve: (_, { services, idempotencyKey }) => services.call("mail", idempotencyKey),
    },
  },
});

/** Notes the events that it gets, and runs a job that can be cancelled. */
export const desk = createModule("desk", {
  schema: {
    facts: {
      notes: t.array(t.string()).default(() => []),
      job: t.enum("none", "wanted", "done", "cancelled").default("none"),
      at: t.number().default(0),
      value: t.unknown(),
    },
    events: { note: { text: t.string() } },
    services,
  },
  derive: { count: (facts) => facts.notes.length },
  events: {
    note(facts, { text }) {
      facts.notes = [...facts.notes, text];
      if (text === "throw") throw new Error("refused");
      if (text === "unstorable") facts.value = () => {};
    },
    start: (facts, { at = 0 }: { at?: number }) => void Object.assign(facts, { job: "wanted", at }),
    cancel: (facts) => void (facts.job = "cancelled"),
  },
  constraints: {
    done: { when: (f) => f.job === "wanted" && hasPassed(f.at), require: { type: "WORK" } },
  },
  resolvers: {
    work: {
      requirement: "WORK",
      async resolve(_, { facts, services, idempotencyKey, signal }) {
        await services.call(facts.notes[0] ?? "work", idempotencyKey, signal);
        facts.job = "done";
      },
    },
  },
});

/** As `processAt`, in real time. */
export async function realProcess() {
  const { options: { clock: _, ...options }, server, errors, asked } = await processAt();
  return { options, server, errors, asked };
}

/** As `keysIn`, for any store, and without the keys that outlast the work: receipts, drops and limits. */
export async function keysOf(store: KvStore): Promise<string[]> {
  const keys = await Array.fromAsync(store.list({ prefix }), ({ key }) => key.slice(1).join("/"));
  return keys.filter((key) => !/^(sent|seen|drop|dropped|limit)\//.test(key));
}

/** Waits until no event waits and no lease is held. */
export function atRest(store: KvStore): Promise<void> {
  return until(async () => !(await keysOf(store)).some((key) => /^(inbox|lease)\//.test(key)));
}

/** Serves until it is disposed of. */
export function serving(systems: { serve(options: { signal: AbortSignal }): Promise<void> }) {
  const stop = new AbortController();
  const served = systems.serve({ signal: stop.signal });
  return { [Symbol.asyncDispose]: () => (stop.abort(), served) };
}

let noiseState = 1;

/** Text that repeats nothing, and is the same in every run of a test. */
export function noise(length: number): string {
  const bytes = new Uint8Array(length).map(() => {
    noiseState = Math.imul(noiseState, 1664525) + 1013904223 | 0;
    return 97 + (noiseState >>> 16) % 26;
  });
  return new TextDecoder().decode(bytes);
}
