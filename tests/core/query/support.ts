import { createModule, createStore, createSystem, type Loose, withSnapshots } from "@setpoint/core";
import { observe } from "../../../core/observe/mod.ts";
import { harness } from "../../support/harness.ts";

export { flush } from "../../support/clock.ts";
export { Server } from "../../support/server.ts";

/** The two kinds of store that queries run in. The first has no reconciler. */
export const CREATORS: Record<string, (options: Loose) => Loose> = {
  store: (options) => createStore({ features: [withSnapshots], ...options }),
  system: (options) => createSystem({ ...!options.module && { modules: {} }, ...options }),
};

let create = CREATORS.system;

/** Declares a test once for a store and once for a system. `systemOf` and `storeOf` give that kind. */
export function test(name: string, fn: () => unknown): void {
  for (const [kind, creator] of Object.entries(CREATORS)) {
    Deno.test(`${kind}: ${name}`, async () => {
      create = creator;
      try {
        await fn();
      } finally {
        create = CREATORS.system;
      }
    });
  }
}

/** A started store on a manual clock. It has no module unless the options give one. */
export function storeOf(options: object = {}) {
  const { clock, errors, options: base } = harness();
  const store = create({ ...base, ...options });
  store.start();
  return { store, use: store.use, clock, errors, [Symbol.dispose]: store.destroy };
}

/** A started store of one module with these facts, on a manual clock. */
export function systemOf(facts: object, parts: object = {}, options: object = {}) {
  const module = createModule("app", { schema: { facts }, ...parts } as never);
  const { store: system, ...rest } = storeOf({ module, ...options });
  return { ...rest, system, facts: system.facts, module };
}

/** Follows what `read` reads, as a component does, and keeps each value that it gives. */
export function follow<V>(read: () => V, onChange?: (value: V) => unknown) {
  const source = observe(undefined, "test", read);
  const seen = [source.get()];
  const stop = source.subscribe(() => {
    seen.push(source.get());
    onChange?.(source.get());
  });
  return { seen, stop };
}
