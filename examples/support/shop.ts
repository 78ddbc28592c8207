import { setTimeout as sleep } from "node:timers/promises";
import type { Order } from "./agent.ts";

const ORDERS = new Map([
  ["7", { item: "Grinder", cents: 8900, parcel: "was delivered on Monday" }],
  ["8", { item: "Filters", cents: 600, parcel: "is in the van, and due by six" }],
  ["9", { item: "Kettle", cents: 4900, parcel: "has left the warehouse" }],
]);

/** The agent's services: a made-up shop, whose refunds are kept in `kv` under their keys. */
export function shopIn(kv: Deno.Kv, latencyMs: number) {
  const refundsOf = (order: string) => kv.get<Record<string, number>>(["refunds", order]);
  const sum = (refunds: Record<string, number> | null) =>
    Object.values(refunds ?? {}).reduce((total, cents) => total + cents, 0);

  return {
    async findOrder(order: string): Promise<Order | null> {
      const { item, cents } = ORDERS.get(order) ?? {};
      return item
        ? { item, cents: cents!, refundedCents: sum((await refundsOf(order)).value) }
        : null;
    },

    async payBack(order: string, cents: number, key: string): Promise<{ receipt: string }> {
      await sleep(latencyMs);
      while (true) {
        const before = await refundsOf(order);
        const refunds = { ...before.value, [key]: cents };
        if (sum(refunds) > (ORDERS.get(order)?.cents ?? 0)) {
          throw new Error(`That is more than is left of order ${order}.`);
        }
        const { ok } = await kv.atomic().check(before).set(before.key, refunds).commit();
        if (ok) return { receipt: `R-${key.slice(0, 6).toUpperCase()}` };
      }
    },

    async track(order: string, signal: AbortSignal): Promise<string> {
      await sleep(latencyMs, undefined, { signal });
      return ORDERS.get(order)?.parcel ?? "is not known to the carrier";
    },
  };
}
