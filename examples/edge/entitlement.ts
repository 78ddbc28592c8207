import { createModule, createSystem, signSnapshot, t } from "@setpoint/core";
import { type KvStore, publishSnapshot } from "@setpoint/core/kv";

export type Plan = "basic" | "pro";

const entitlement = createModule("entitlement", {
  schema: { facts: { plan: t.string<Plan>().default("basic") } },
  derive: {
    seats: (facts) => facts.plan === "pro" ? 10 : 1,
    canExport: (facts) => facts.plan === "pro",
  },
});

export const entitlementKey = (orderId: string) => ["entitlements", orderId];

/** Publishes what a plan allows for 30 days. Whoever has the secret can trust it with no look-up. */
export async function grant(kv: KvStore, secret: string, orderId: string, plan: Plan) {
  using system = createSystem({ module: entitlement, initialFacts: { plan } });
  // The signature covers the metadata, so the snapshot cannot pass for another order's.
  const snapshot = system.getDistributableSnapshot({
    ttlSeconds: 30 * 86_400,
    metadata: { orderId },
  });
  await publishSnapshot(kv, entitlementKey(orderId), await signSnapshot(snapshot, secret));
}
