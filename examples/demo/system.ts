import type {
  NamespacedConfig,
  NamespacedSystem,
  Plugin,
  SystemView,
  TypesOf,
} from "@setpoint/core";
import { type Api, createApi } from "../checkout/api.ts";
import { type Checkout, modules } from "../checkout/checkout.ts";
import { createDesk } from "./desk.ts";

export type Modules = typeof modules & { desk: ReturnType<typeof createDesk> };

/** What a panel is given: the system itself, or its mirror when it runs in the worker. */
export type Shop = SystemView<TypesOf<Modules>>;

export type Line = Shop["derive"]["desk"]["lines"][number];

/** All that crosses when the system moves. The history holds the facts, and the steps to undo. */
export interface Order {
  id: string;
  history?: string;
}

/** `createSystem` on the page, and `serveSystem` in a worker. */
type Create = (options: NamespacedConfig<Modules>) => NamespacedSystem<Modules>;

export function startOrder(create: Create, order: Order, plugins: Plugin[]) {
  const shop = createApi("/api");
  // A run's idempotency key stays with its system. The order's id moves, so it is charged once.
  const api: Api = { ...shop, charge: (token, amount) => shop.charge(token, amount, order.id) };
  const system = create({
    modules: { ...modules, desk: createDesk((): Checkout => system) },
    services: { api },
    initialFacts: { auth: { account: "demo" }, cart: { items: { kettle: 1, filters: 2 } } },
    debug: { timeTravel: true, maxSnapshots: 1000 },
    plugins,
  });
  system.start();
  if (order.history) {
    system.debug!.import(order.history);
    // Time travel starts no work by itself.
    system.retry();
  }
  return system;
}
