import type { Feature } from "../contract/mod.ts";
import { type Instance, instanceOf, type Runtime, throwUnknown } from "../store/mod.ts";
import type { Values } from "../module/mod.ts";
import { createFactStore } from "./fact_store.ts";

/** Adds `facts.$store`, which reads, writes and subscribes to facts by key. */
export const withFactStore: Feature<"withFactStore"> = { name: "withFactStore", install };

const factStores = /* @__PURE__ */ new WeakMap<Values, object>();

/** One getter for all modules, so that their `facts` objects go on sharing hidden classes. */
const MODULE_STORE: PropertyDescriptor = {
  // `this` is a module's `facts`, or the view of them that a resolver is given.
  get(this: Values) {
    const { runtime, prefix } = instanceOf(this)!;
    if (!factStores.has(this)) {
      factStores.set(this, createFactStore(runtime, prefix, (name) => [this, name]));
    }
    return factStores.get(this);
  },
};

function install(runtime: Runtime): void {
  runtime.extensions.push({ onModulesAdded: addToModules });
  if (!runtime.isNamespaced) return;
  const value = createFactStore(runtime, "", (key) => {
    const [instance, name] = runtime.locate(key);
    return [(instance ?? throwUnknown("fact", key)).facts, name];
  });
  Object.defineProperty(runtime.store.facts, "$store", { value });
}

function addToModules(instances: readonly Instance[]): void {
  for (const { facts } of instances) Object.defineProperty(facts, "$store", MODULE_STORE);
}
