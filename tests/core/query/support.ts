import { createModule, createSystem, type Loose } from "@setpoint/core";
import { observe } from "../../../core/observe/mod.ts";
import { harness } from "../../support/harness.ts";

export { flush } from "../../support/clock.ts";
export { Server } from "../../support/server.ts";

/** A started system of one module with these facts, on a manual clock. */
export function systemOf(facts: object, parts: object = {}, options: object = {}) {
  const { clock, errors, options: base } = harness();
  const module = createModule("app", { schema: { facts }, ...parts } as never);
  const system: Loose = createSystem({ module, ...base, ...options } as never);
  system.start();
  return { system, facts: system.facts, module, clock, errors, [Symbol.dispose]: system.destroy };
}

/** Follows what `read` reads, as a component does, and keeps each value that it gives. */
export function follow<V>(read: () => V) {
  const source = observe(undefined, "test", read);
  const seen = [source.get()];
  const stop = source.subscribe(() => seen.push(source.get()));
  return { seen, stop };
}
