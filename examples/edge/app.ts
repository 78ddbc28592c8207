import { SetpointError } from "@setpoint/core";
import { durableSystems, type KvStore, readSnapshot } from "@setpoint/core/kv";
import { entitlementKey, grant, type Plan } from "./entitlement.ts";
import { order, type Shop } from "./order.ts";

export interface Settings {
  secret: string;
  charge: Shop["charge"];
  refund: Shop["refund"];
  leaseMs?: number;
  /** Hears of each failure of the payment provider or the database. The console by default. */
  onError?(error: SetpointError): unknown;
}

const ROUTE = /^\/orders\/([\w-]{1,64})(\/payment|\/cancellation|\/entitlement)?$/;
const STATUSES: Record<string, number> = {
  INVALID_EVENT: 400,
  INVALID_OPTION: 400,
  INVALID_TAG: 400,
  INBOX_FULL: 429,
  KV_BUSY: 503,
  KV_FAILED: 503,
  LEASE_LOST: 503,
};

const refusal = (status: number, error: string) => Response.json({ error }, { status });
const found = (value: unknown) => value ? Response.json(value) : refusal(404, "Not found");

export function createApp(kv: KvStore, { secret, charge, refund, leaseMs, onError }: Settings) {
  const shop: Shop = { charge, refund, grant: (id, plan) => grant(kv, secret, id, plan) };
  const orders = durableSystems(kv, {
    module: order,
    prefix: ["orders"],
    services: { shop },
    leaseMs,
    holdMs: 1000,
    tags: (facts) => [facts.status],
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
    const isOver = ["expired", "cancelled", "refunded"].includes(status);
    return isOver ? refusal(410, `The order is ${status}`) : refusal(502, "Try again");
  }

  /** It does not wait for a payment in flight, whichever process has that. */
  async function cancel(id: string): Promise<Response> {
    if (!await orders.read(id)) return found(null);
    await orders.send(id, { type: "cancel" });
    return Response.json({ id }, { status: 202 });
  }

  async function route(request: Request): Promise<Response> {
    const { pathname, searchParams } = new URL(request.url);
    if (request.method === "GET" && pathname === "/orders") {
      // `list` checks them.
      const { status: tag, state, cursor } = Object.fromEntries(searchParams);
      return found(await orders.list({ tag, state: state as "failed", cursor }));
    }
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
      case "POST/cancellation":
        return cancel(id);
      case "GET/entitlement":
        return found(await readSnapshot(kv, entitlementKey(id)));
      default:
        return found(null);
    }
  }

  return {
    resume: orders.resume,
    serve: orders.serve,
    fetch: (request: Request) =>
      route(request).catch((error) => {
        if (!(error instanceof SetpointError && STATUSES[error.code])) throw error;
        return refusal(STATUSES[error.code], error.message);
      }),
  };
}
