/**
 * All that the engine uses of a system's insides. No other file of this folder imports them.
 *
 * @module
 */
import {
  gateStarts,
  type Handover,
  type HandoverOptions,
  locateScope,
  openHandover,
  reconcilerOf,
  type StartGate,
} from "../reconcile/mod.ts";
import { checkFacts as checkFactsOf, type Instance, runtimeOf, watch } from "../store/mod.ts";
import type { System } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { type Fact, UNSET } from "../graph/mod.ts";
import { checkerOfAll } from "../schema/mod.ts";

export { batchAsApp, review } from "../graph/mod.ts";
export { SYSTEM_OPTIONS } from "../checks/mod.ts";
export { createSystem } from "../system/mod.ts";
export {
  type DerivedOf,
  destroyedError,
  type Modules,
  type ModuleSpec,
  type NamespacedConfig,
  type OptionsSpec,
  type SystemConfig,
  type TypesOf,
} from "../store/mod.ts";

/** What callers are given, with its types erased. */
export interface State {
  facts: object;
  derived: object;
}

export function handoverFor(system: System, options: HandoverOptions): Handover {
  const runtime = runtimeOf(system);
  const reconciler = reconcilerOf(runtime)!;
  return openHandover({
    reconciler,
    facts: runtime.facts,
    locate: (key) => locateScope(reconciler, key),
    resolvers: () => [...reconciler.scopes.values()].flatMap(({ resolvers }) => resolvers),
    addHooks: (hooks) => runtime.plugins.use(hooks),
  }, options);
}

export function addStartGate(system: System, gate: StartGate): void {
  gateStarts(reconcilerOf(runtimeOf(system))!, gate);
}

/** Calls `listener` after each pass. Returns a function that stops it. */
export function onActivity(system: System, handover: Handover, listener: () => void): () => void {
  return watch(runtimeOf(system), handover.activity, listener);
}

export function isDestroyed(system: System): boolean {
  return runtimeOf(system).isDestroyed;
}

export function factsIn(system: System): Iterable<Fact> {
  return runtimeOf(system).facts.values();
}

/** Throws unless facts, by full key, fit the system's schema. */
export function checkFacts(system: System, facts: object): void {
  checkFactsOf(runtimeOf(system), facts);
}

/** Returns each error that the system reports a `durableId`. */
export function labelErrors(system: System, id: string): void {
  runtimeOf(system).plugins.use({ onErrorSeen: (error) => Reflect.set(error, "durableId", id) });
}

export function reportError(system: System, error: SetpointError): void {
  runtimeOf(system).errors.report(error);
}

export function reportResolverError(system: System, resolverId: string, error: unknown): void {
  runtimeOf(system).errors.reportThrown("resolver", resolverId, error);
}

/** Throws what `dispatch` would throw before it called a handler. */
export function checkEvent(system: System, type: string, event: unknown): void {
  const runtime = runtimeOf(system);
  const [named, name] = runtime.locate(type);
  const targets = named?.handles(name)
    ? [[named, name] as const]
    : [...runtime.instances.values()].filter((each) => each.handles(type))
      .map((each) => [each, type] as const);
  // With no handler to call, `dispatch` only throws.
  if (targets.length === 0) system.dispatch({ type });
  for (const [{ module }, name] of targets) {
    const problem = checkerOfAll(module.schema.events?.[name] ?? {})(event);
    if (problem) throw new SetpointError("INVALID_EVENT", `Cannot send "${type}": ${problem}.`);
  }
}

/** A system's facts and derived values, as plain objects. */
export function stateOf(system: System): State {
  const { instances } = runtimeOf(system);
  const gather = (of: (instance: Instance) => object) =>
    instances.has("")
      ? of(instances.get("")!)
      : Object.fromEntries([...instances].map(([ns, instance]) => [ns, of(instance)]));
  return { facts: gather(factsOf), derived: gather(derivedOf) };
}

function factsOf({ factsByName }: Instance): object {
  const pairs = [...factsByName].map(([name, fact]) => [name, fact.stored]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== UNSET));
}

function derivedOf({ derive, derivationsByName }: Instance): object {
  const derived = {};
  for (const name of derivationsByName.keys()) {
    let property: PropertyDescriptor;
    try {
      property = { value: derive[name as string], writable: true };
    } catch (error) {
      // Rejecting the whole call would make a commit that landed look as if it had not.
      property = {
        get() {
          throw error;
        },
      };
    }
    Object.defineProperty(derived, name, { ...property, enumerable: true, configurable: true });
  }
  return derived;
}
