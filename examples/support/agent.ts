import { z } from "zod";
import { t } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";

/** What one conversation may use. */
export const BUDGET = 8000;
/** A refund of more than this many cents needs a person's approval. */
export const FREE_CENTS = 2000;

export interface Order {
  item: string;
  cents: number;
  refundedCents: number;
}

const order = z.string().describe("The order's number");

export const support = createAgent("support", {
  instructions: "You help the customers of a coffee shop with their orders. Look an order up " +
    "before you refund it, and leave parcels to shipping. Be brief, and write plain text.",
  services: {
    findOrder: t.object<(order: string) => Promise<Order | null>>(),
    payBack: t.object<
      (order: string, cents: number, key: string) => Promise<{ receipt: string }>
    >(),
    track: t.object<(order: string, signal: AbortSignal) => Promise<string>>(),
  },
  budget: { tokens: BUDGET },
  timeout: 60_000,
  guard: {
    input: [(text) => !/(\d[ -]?){13}/.test(text) || "Please do not send card numbers here."],
  },
  tools: {
    findOrder: {
      description: "Gives an order's item and price, or null if there is no such order",
      input: z.object({ order }),
      run: ({ order }, { services }) => services.findOrder(order),
    },
    refund: {
      description: "Pays an order back",
      input: z.object({ order, cents: z.int().positive() }),
      approve: ({ cents }) => cents > FREE_CENTS,
      // Once money may be moving, Stop waits for the outcome. The key makes a repeat harmless.
      cancel: "never",
      retry: { attempts: 3 },
      run: ({ order, cents }, { services, idempotencyKey }) =>
        services.payBack(order, cents, idempotencyKey),
    },
  },
  agents: {
    shipping: {
      description: "Finds out where parcels are",
      instructions: "You track parcels. Answer in one sentence.",
      tools: {
        track: {
          description: "Asks the carrier about an order's parcel",
          input: z.object({ order }),
          run: ({ order }, { services, signal }) => services.track(order, signal),
        },
      },
    },
  },
});
