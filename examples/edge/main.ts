import { createApp } from "./app.ts";

const secret = Deno.env.get("EDGE_SECRET");
if (!secret) throw new Error("Set EDGE_SECRET to the secret that signs entitlements.");
const provider = Deno.env.get("EDGE_PAYMENTS_URL");

async function charge(cents: number, key: string, signal: AbortSignal): Promise<string> {
  if (!provider) return `pretend-${key}`;
  const response = await fetch(provider, {
    method: "POST",
    headers: { "Content-Type": "application/json", "Idempotency-Key": key },
    body: JSON.stringify({ cents }),
    signal,
  });
  const receipt = await response.text();
  if (!response.ok) throw new Error(`The payment provider answered ${response.status}`);
  return receipt;
}

const kv = await Deno.openKv(Deno.env.get("EDGE_DATABASE"));
const app = createApp(kv, { secret, charge, leaseMs: +(Deno.env.get("EDGE_LEASE_MS") ?? 10_000) });

// There is no shutdown handler: an isolate may be ended at any point, and another takes over.
const resume = () => app.resume().catch(console.error);
resume();
setInterval(resume, 60_000);

export default { fetch: app.fetch } satisfies Deno.ServeDefaultExport;
