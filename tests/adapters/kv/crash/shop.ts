// The module of the crash test, and the options that every process opens it with.
import { createModule, t } from "@setpoint/core";

export const LEASE_MS = 1500;
export const LIMIT = { concurrency: 2, rateLimit: { runs: 6, perMs: 500 } };

const numbers = () => t.array(t.number()).default(() => []);

/** Text that differs for each order, so that a record's pieces cannot be mixed up unnoticed. */
export function textFor(n: number, length: number): string {
  return Array.from({ length: length / 10 }, (_, at) => `${n * 7919 + at}`.padEnd(10)).join("");
}

/** Charges each order and then ships it. Its `journal` only grows, and is stored in pieces. */
const module = createModule("shop", {
  schema: {
    facts: {
      ordered: numbers(),
      charged: numbers(),
      /** The orders that were applied before their time. */
      early: numbers(),
      journal: t.array(t.string()).default(() => [textFor(0, 35_000)]),
    },
    events: { order: { n: t.number(), at: t.number() } },
    requirements: { CHARGE: { n: t.number() }, SHIP: { n: t.number() } },
    services: {
      call: t.object<(what: string, key: string, signal: AbortSignal) => Promise<void>>(),
    },
  },
  events: {
    order(facts, { n, at }) {
      facts.ordered = [...facts.ordered, n];
      facts.journal = [...facts.journal, textFor(n, 1000)];
      if (Date.now() < at) facts.early = [...facts.early, n];
    },
  },
  constraints: {
    charged: {
      when: () => true,
      require: ({ ordered, charged }) =>
        ordered.filter((n) => !charged.includes(n)).map((n) => ({ type: "CHARGE", n })),
    },
    shipped: { when: () => true, require: (f) => f.charged.map((n) => ({ type: "SHIP", n })) },
  },
  resolvers: {
    charge: {
      requirement: "CHARGE",
      cancel: "never",
      async resolve({ n }, { facts, services, idempotencyKey, signal }) {
        await services.call(`charge-${n}`, idempotencyKey, signal);
        facts.charged = [...facts.charged, n];
      },
    },
    ship: {
      requirement: "SHIP",
      batch: { enabled: true, windowMs: 0 },
      resolveBatch: (all, { services, idempotencyKey, signal }) =>
        services.call(`ship-${all.map(({ n }) => n)}`, idempotencyKey, signal),
    },
  },
});

export const shop = {
  module,
  prefix: ["test"],
  leaseMs: LEASE_MS,
  maxCrashes: 1000,
  limits: { charge: LIMIT },
};

/** A call of the service, as a process tells of it. */
export interface Call {
  what: string;
  key: string;
  start: number;
  /** Only in the second report of a call. */
  end?: number;
}

/** A service that takes 30 ms, and tells when each call begins and ends. */
export function serviceFor(tell: (call: Call) => void) {
  const call = (what: string, key: string, signal: AbortSignal) =>
    new Promise<void>((resolve) => {
      const start = Date.now();
      const end = () => {
        clearTimeout(timer);
        signal.removeEventListener("abort", end);
        tell({ what, key, start, end: Date.now() });
        resolve();
      };
      const timer = setTimeout(end, 30);
      signal.addEventListener("abort", end);
      tell({ what, key, start });
    });
  return { call };
}
