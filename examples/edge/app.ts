import { SetpointError } from "@setpoint/core";
import { durableSystems, type KvStore, readSnapshot } from "@setpoint/core/kv";
import { entitlementKey, grant, type Plan } from "./entitlement.ts";
import { order, type Shop } from "./order.ts";

export interface Settings {
  secret: string;
  charge: Shop["charge"];
  leaseMs?: number;
  /** Hears of each failure of the payment provider or the database. The console by default. */
  onError?(error: SetpointError): unknown;
}

const ROUTE = /^\/orders\/([\w-]{1,64})(\/payment|\/entitlement)?$/;
const STATUSES: Record<string, number> = { INVALID_EVENT: 400, KV_BUSY: 503, LEASE_LOST: 503 };

const refusal = (status: number, error: string) => Response.json({ error }, { status });
const found = (value: unknown) => value ? Response.json(value) : refusal(404, "Not found");

export function createApp(kv: KvStore, { secret, charge, leaseMs, onError }: Settings) {
  const shop: Shop = { charge, grant: (id, plan) => grant(kv, secret, id, plan) };
  const orders = durableSystems(kv, {
    module: order,
    prefix: ["orders"],
    services: { shop },
    leaseMs,
    errorBoundary: { onError },
  });

  async function pay(id: string): Promise<Response> {
    if (!await orders.read(id)) return found(null);
    const state = await orders.run(id, (system) => {
      system.events.pay();
      // A charge that failed is parked. This runs it again, with the key that it had.
      system.retry();
    });
    const { status } = state.facts;
    if (status === "fulfilled") return found(state);
    return status === "expired" ? refusal(410, "The offer has expired") : refusal(502, "Try again");
  }

  async function route(request: Request): Promise<Response> {
    const { pathname, searchParams } = new URL(request.url);
    const [, id, part = ""] = ROUTE.exec(pathname) ?? [];
    switch (id && request.method + part) {
      case "PUT": {
        // The event's schema checks it.
        const plan = searchParams.get("plan") as Plan;
        return found(await orders.run(id, (system) => system.events.place({ id, plan })));
      }
      case "GET":
        return found(await orders.read(id));
      case "POST/payment":
        return pay(id);
      case "GET/entitlement":
        return found(await readSnapshot(kv, entitlementKey(id)));
      default:
        return found(null);
    }
  }

  return {
    resume: orders.resume,
    fetch: (request: Request) =>
      route(request).catch((error) => {
        if (!(error instanceof SetpointError && STATUSES[error.code])) throw error;
        return refusal(STATUSES[error.code], error.message);
      }),
  };
}
