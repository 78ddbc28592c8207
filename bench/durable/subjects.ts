import { createModule, hasPassed, t } from "@setpoint/core";
import { durableSystems, type KvStore } from "@setpoint/core/kv";

/** The time in ms, which is the same in every process of one machine. */
export const now = () => performance.timeOrigin + performance.now();
export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

export const counter = createModule("counter", {
  schema: { facts: { count: t.number().default(0), sent: t.number().default(0) } },
  events: { set: (facts, count: number) => facts.count = facts.sent = count },
  constraints: {
    sent: { when: (f) => f.sent !== f.count, require: (f) => ({ type: "SEND", count: f.count }) },
  },
  resolvers: {
    send: { requirement: "SEND", resolve: async ({ count }, c) => c.facts.sent = await count },
  },
});

const job = createModule("job", {
  schema: { facts: { at: t.number().default(0), ms: t.number().default(100) } },
  events: { ping: () => console.log(now()) },
  constraints: { done: { when: (f) => f.at > 0 && hasPassed(f.at), require: { type: "WORK" } } },
  resolvers: {
    work: {
      requirement: "WORK",
      async resolve(_, { facts }) {
        await sleep(facts.ms);
        facts.at = 0;
      },
    },
  },
});

/** Jobs that wait, as for a service, once their time has come. */
export function jobs(store: KvStore, name: string, time: { now(): number } = Date) {
  const clock = {
    now: () => time.now(),
    setTimeout: (callback: () => void, ms: number) => setTimeout(callback, ms),
    clearTimeout: (handle: number) => clearTimeout(handle),
  };
  return durableSystems(store, { module: job, prefix: [name], clock });
}
