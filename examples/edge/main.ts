import { postgresStore } from "@setpoint/core/postgres";
import { createApp } from "./app.ts";

const isOnDeploy = Deno.env.has("DENO_DEPLOY") || Deno.env.has("DENO_DEPLOYMENT_ID");
const secret = Deno.env.get("EDGE_SECRET") ?? (isOnDeploy ? "" : crypto.randomUUID());
if (!secret) throw new Error("Set EDGE_SECRET to the secret that signs entitlements.");
const provider = Deno.env.get("EDGE_PAYMENTS_URL");

async function callProvider(body: object, key: string, signal: AbortSignal): Promise<string> {
  // Long enough to cancel an order by hand while it is being charged.
  if (!provider) return new Promise((resolve) => setTimeout(resolve, 3000, `pretend-${key}`));
  const response = await fetch(provider, {
    method: "POST",
    headers: { "Content-Type": "application/json", "Idempotency-Key": key },
    body: JSON.stringify(body),
    signal,
  });
  const receipt = await response.text();
  if (!response.ok) throw new Error(`The payment provider answered ${response.status}`);
  return receipt;
}

async function openStore() {
  const connectionString = Deno.env.get("DATABASE_URL");
  if (!connectionString) return Deno.openKv(Deno.env.get("EDGE_DATABASE"));
  const { Pool } = await import("pg");
  const pool = new Pool({ connectionString, connectionTimeoutMillis: 10_000 });
  return postgresStore(pool.on("error", console.error));
}

const app = createApp(await openStore(), {
  secret,
  charge: (cents, key, signal) => callProvider({ cents }, key, signal),
  refund: (receipt, key, signal) => callProvider({ refund: receipt }, key, signal),
  leaseMs: +(Deno.env.get("EDGE_LEASE_MS") ?? 10_000),
});

// There is no shutdown handler: a process may be ended at any point, and another takes over.
if (isOnDeploy) {
  // An idle instance is stopped there, so nothing would be left to serve.
  Deno.cron("resume orders", "* * * * *", async () => void await app.resume());
  app.resume().catch(console.error);
} else {
  app.serve();
}

export default { fetch: app.fetch } satisfies Deno.ServeDefaultExport;
