import { createModule, hasPassed, t } from "@setpoint/core";
import type { Plan } from "./entitlement.ts";

const PRICES: Record<Plan, number> = { basic: 900, pro: 2900 };
const OFFER_MS = 15 * 60_000;

export interface Shop {
  /** Gives the id of the receipt. Calls with the same key must charge once. */
  charge(cents: number, idempotencyKey: string, signal: AbortSignal): Promise<string>;
  refund(receipt: string, idempotencyKey: string, signal: AbortSignal): Promise<unknown>;
  grant(orderId: string, plan: Plan): Promise<void>;
}

const plan = t.enum("basic", "pro");

export const order = createModule("order", {
  schema: {
    facts: {
      id: t.string().default(""),
      plan: plan.default("basic"),
      status: t.enum(
        "new",
        "open",
        "expired",
        "paying",
        "paid",
        "fulfilled",
        "cancelled",
        "refunded",
      ).default("new"),
      expiresAt: t.number().default(0),
      receipt: t.string().nullable().default(null),
    },
    events: { place: { id: t.string(), plan } },
    requirements: {
      EXPIRE: {},
      CHARGE: { cents: t.number() },
      GRANT: { plan },
      REFUND: { receipt: t.string() },
    },
    services: { shop: t.object<Shop>().nonNull() },
  },
  derive: { cents: (facts) => PRICES[facts.plan] },
  // A client that got no answer sends its request again, so the events do nothing a second time.
  events: {
    place(facts, { id, plan }) {
      if (facts.status !== "new") return;
      Object.assign(facts, { id, plan, status: "open", expiresAt: Date.now() + OFFER_MS });
    },
    pay(facts) {
      if (facts.status === "open") facts.status = "paying";
    },
    cancel(facts) {
      if (facts.status === "open" || facts.status === "paying") facts.status = "cancelled";
    },
  },
  constraints: {
    current: {
      when: (facts) => facts.status === "open" && hasPassed(facts.expiresAt),
      require: { type: "EXPIRE" },
    },
    paid: {
      when: (facts) => facts.status === "paying",
      require: (facts) => ({ type: "CHARGE", cents: PRICES[facts.plan] }),
    },
    fulfilled: {
      when: (facts) => facts.status === "paid",
      require: (facts) => ({ type: "GRANT", plan: facts.plan }),
    },
    refunded: {
      when: (facts) => facts.status === "cancelled" && facts.receipt !== null,
      require: (facts) => ({ type: "REFUND", receipt: facts.receipt! }),
    },
  },
  resolvers: {
    expire: { requirement: "EXPIRE", resolve: (_, { facts }) => facts.status = "expired" },
    // A charge that is on its way cannot be called back. If the order is cancelled, it is refunded.
    charge: {
      requirement: "CHARGE",
      cancel: "never",
      timeout: 20_000,
      retry: { attempts: 2 },
      async resolve({ cents }, { facts, services, idempotencyKey, signal }) {
        facts.receipt = await services.shop.charge(cents, idempotencyKey, signal);
        if (facts.status === "paying") facts.status = "paid";
      },
    },
    refund: {
      requirement: "REFUND",
      timeout: 20_000,
      // Delays this long are stored, so no process has to live through them.
      retry: { attempts: 8, initialDelay: 60_000, maxDelay: 3_600_000 },
      async resolve({ receipt }, { facts, services, idempotencyKey, signal }) {
        await services.shop.refund(receipt, idempotencyKey, signal);
        facts.status = "refunded";
      },
    },
    // A resolver, not a line after `run`, so that a crash between the two cannot skip it.
    grant: {
      requirement: "GRANT",
      async resolve({ plan }, { facts, services }) {
        await services.shop.grant(facts.id, plan);
        facts.status = "fulfilled";
      },
    },
  },
});
