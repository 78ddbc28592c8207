import type { System } from "../contract/mod.ts";
import { toRecord } from "../graph/mod.ts";
import { createSystem } from "../system/mod.ts";
import { type Runtime, runtimeOf } from "../store/mod.ts";
import type { AnySystem } from "./types.ts";

/**
 * The system as the server rendered it: the same modules with the facts that it sent, never
 * started. Derivations, selectors and every kind of fact can so be read as they always are.
 */
export function twinOf(system: AnySystem): AnySystem {
  const runtime = runtimeOf(system);
  // A worker's mirror has no code to derive anything with.
  if (runtime.inTurn) return system;
  return (runtime.twin ??= createTwin(runtime)) as AnySystem;
}

function createTwin(runtime: Runtime): System {
  const { clock, services } = runtime;
  const modules = Object.fromEntries(
    [...runtime.instances].map((
      [namespace, { module }],
    ) => [namespace, { ...module, init: undefined, hooks: undefined }]),
  );
  const twin = createSystem({
    ...runtime.isNamespaced ? { modules } : { module: modules[""] },
    initialFacts: toRecord([...runtime.facts].map(([key, { sent }]) => ({ key, value: sent }))),
    services,
    validate: false,
    clock: { now: () => clock.now(), setTimeout() {}, clearTimeout() {} },
  } as never) as System;
  runtime.own(twin.destroy);
  return twin;
}
