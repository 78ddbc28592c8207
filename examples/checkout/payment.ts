import { createModule, t } from "@setpoint/core";
import type { Api, Receipt } from "./api.ts";
import { auth } from "./auth.ts";
import { cart, isReady, totalOf } from "./cart.ts";

export const payment = createModule("payment", {
  schema: {
    facts: {
      /** The amount that the customer agreed to. Once set, it does not change. */
      agreed: t.number().nullable().default(null),
      receipt: t.object<Receipt>().nullable().default(null),
    },
    events: { pay: { amount: t.number().min(1) } },
    requirements: { CHARGE: { amount: t.number(), token: t.string().nullable() } },
    services: { api: t.object<Api>().nonNull() },
  },
  crossModuleDeps: { auth: auth.schema, cart: cart.schema },
  derive: {
    /** What `pay` may be sent with, or `null` while it may not. */
    due: ({ self, auth, cart }) =>
      self.agreed === null && auth.token !== null && isReady(cart) ? totalOf(cart) : null,
  },
  events: {
    pay(facts, { amount }) {
      facts.agreed ??= amount;
    },
  },
  constraints: {
    paid: {
      when: ({ self, auth }) => self.agreed !== null && self.receipt === null && !!auth.account,
      require: ({ self, auth }) => ({ type: "CHARGE", amount: self.agreed!, token: auth.token }),
      after: ["auth.signedIn"],
    },
  },
  resolvers: {
    charge: {
      requirement: "CHARGE",
      // One charge, whatever becomes of the token. It stays wanted while the account signs in again.
      key: () => "order",
      cancel: "never",
      retry: { attempts: 2, initialDelay: 200 },
      // The key is the same for every attempt and every retry(), so the shop charges once.
      async resolve({ amount, token }, { facts, services, idempotencyKey }) {
        // `after` holds back a start, but not a second attempt, nor one after a failed sign-in.
        if (token === null) throw new Error("Not signed in");
        facts.receipt = await services.api.charge(token, amount, idempotencyKey);
      },
    },
  },
});
