import type {
  NamespacedConfig,
  NamespacedSystem,
  Plugin,
  SystemSnapshot,
  SystemView,
  TypesOf,
} from "@setpoint/core";
import { type Api, createApi } from "../checkout/api.ts";
import { type Checkout, history, modules } from "../checkout/checkout.ts";
import { createDesk } from "./desk.ts";

export type Modules = typeof modules & { desk: ReturnType<typeof createDesk> };

/** What a panel is given: the system itself, or its mirror when it runs in the worker. */
export type Shop = SystemView<TypesOf<Modules>>;

export type Line = Shop["derive"]["desk"]["lines"][number];

/** What crosses when the system moves: its facts, and the steps to undo. */
export interface SavedState {
  snapshot: SystemSnapshot;
  steps: string;
}

export function saveState(system: Pick<Checkout, "getSnapshot" | "history">): SavedState {
  return { snapshot: system.getSnapshot(), steps: system.history!.export() };
}

export interface Order {
  id: string;
  saved?: SavedState;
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
    initialFacts: {
      auth: { account: "demo" },
      cart: { items: new Map([["kettle", 1], ["filters", 2]]) },
    },
    history: { ...history, maxSnapshots: 1000 },
    debug: { timeTravel: true },
    plugins,
  });
  if (order.saved) {
    system.restore(order.saved.snapshot);
    system.history!.import(order.saved.steps);
  }
  system.start();
  return system;
}
