import { createModule, t } from "@setpoint/core";
import { services } from "./support.ts";

const numbers = () => t.array(t.number()).default(() => []);

/** Charges each order and then ships it. `padding` makes the record one of several parts. */
export const ledger = createModule("ledger", {
  schema: {
    facts: { ordered: numbers(), charged: numbers(), padding: t.string().default("") },
    events: { order: { n: t.number(), size: t.number() } },
    requirements: { CHARGE: { n: t.number() }, SHIP: { n: t.number() } },
    services,
  },
  events: {
    order(facts, { n, size }) {
      facts.ordered = [...facts.ordered, n];
      facts.padding = `${n % 10}`.repeat(size);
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
      async resolve({ n }, { facts, services, idempotencyKey }) {
        await services.call(`charge-${n}`, idempotencyKey);
        facts.charged = [...facts.charged, n];
      },
    },
    ship: {
      requirement: "SHIP",
      batch: { enabled: true, windowMs: 0 },
      resolveBatch: (all, { services, idempotencyKey }) =>
        services.call(`ship-${all.map(({ n }) => n)}`, idempotencyKey),
    },
  },
});

/** A clock that is `ms` ahead, for which the leases of earlier processes have run out. */
export function clockAhead(ms: number) {
  return {
    now: () => Date.now() + ms,
    setTimeout: (callback: () => void, delay: number) => setTimeout(callback, delay),
    clearTimeout: (handle: number) => clearTimeout(handle),
  };
}
