import { SetpointError } from "../error.ts";
import { type FactChange, listenToChanges } from "../graph/change_log.ts";
import type { Fact, Tap } from "../graph/fact.ts";
import { Ledger, type LineOf } from "../graph/ledger.ts";
import { isThenable } from "../graph/listener.ts";
import { change, type Node, source } from "../graph/node.ts";
import { Reconciler } from "../reconcile/reconciler.ts";
import { globalClock } from "../reconcile/timer.ts";
import { asSomeoneElse, checkWrite, invalidFact, store } from "../reconcile/changes/write.ts";
import { admitted } from "../schema/output.ts";
import type { Instance } from "./instance.ts";
import { PluginHost } from "./plugin_host.ts";
import type { OptionsSpec } from "./spec.ts";

/** The key under which a system keeps its runtime. */
export const RUNTIME: unique symbol = /* @__PURE__ */ Symbol();

/** The inside of a system, for the library's own plugins and adapters. */
export function runtimeOf(system: object): Runtime {
  const runtime = (system as { [RUNTIME]?: Runtime } | undefined)?.[RUNTIME];
  if (runtime) return runtime;
  throw new SetpointError("INVALID_SYSTEM", "Expected a system, as createSystem() gives.");
}

/** An optimistic update with none undecided before it, a further one, a rollback, or none of these. */
export type UpdatePhase = "first" | "further" | "rollback" | undefined;

/** The state that the parts of one system share. */
export class Runtime {
  readonly options: OptionsSpec;
  readonly reconciler: Reconciler;
  readonly plugins: PluginHost = new PluginHost(this);
  /** By namespace. A single module's is empty. */
  readonly instances = new Map<string, Instance>();
  /** All facts, by full key. */
  readonly facts = new Map<string, Fact>();
  readonly taps: Tap[] = [];
  /** Changes when a module is registered or unregistered. */
  readonly shape: Node<number> = source("modules", 0);
  readonly isNamespaced: boolean;
  readonly freezes: boolean;
  factCount = 0;
  isRunning = false;
  isDestroyed = false;
  /** How many loads have to end before the first pass. */
  loading = 0;
  /** Called when the last of them has. */
  onLoaded: (() => void) | undefined;
  /**
   * Only in a worker's mirror, whose hooks come late. Calls `fn` after the hooks for the changes so
   * far, and before those for any later change.
   */
  declare inTurn?: (fn: () => void) => void;
  /** Only in a worker's mirror. Tells the worker what the writes that follow are part of. */
  declare enter?: (phase?: UpdatePhase) => void;
  /** A system with the facts that the server sent, once a page that hydrates has asked for it. */
  twin: object | undefined;
  readonly #ledgers = new Map<Ledger, (fact: Fact) => void>();
  readonly #cleanups = new Set<() => void>();
  /** The ledger of each fact's module, for those that an effect reads. */
  #moduleLedgers: Map<Fact, Ledger> | undefined;

  constructor(options: OptionsSpec) {
    const { clock = globalClock, services = {}, errorBoundary, debug, zeroConfig } = options;
    this.options = options;
    this.reconciler = new Reconciler(clock, services, errorBoundary);
    this.isNamespaced = !!options.modules;
    this.freezes = !!(debug?.freeze ?? zeroConfig);
  }

  instance(namespace: string): Instance {
    return this.instances.get(namespace) ?? throwUnknown("module", namespace);
  }

  /** A key that a user gave, as it is kept: `"ns::key"` is another way to write `"ns.key"`. */
  fullKey<Given>(given: Given): Given {
    if (!this.isNamespaced || typeof given !== "string") return given;
    const dotted = (all: string, ns: string) => this.instances.has(ns) ? `${ns}.` : all;
    return given.replace(/^([^.]+?)::/, dotted) as Given;
  }

  /** Splits a full key into its module and its name there. */
  locate(given: string): [instance: Instance | undefined, name: string] {
    const key = this.fullKey(given);
    const dot = this.isNamespaced ? String(key).indexOf(".") : -1;
    return dot < 0
      ? [this.instances.get(""), key]
      : [this.instances.get(key.slice(0, dot)), key.slice(dot + 1)];
  }

  /** The fact or derivation with that full key. */
  node(key: string): Node {
    const fact = this.facts.get(key) ?? this.facts.get(this.fullKey(key));
    if (fact) return fact.whole ?? fact.node;
    const [instance, name] = this.locate(key);
    return instance?.derivationsByName.get(name) ?? throwUnknown("fact or derivation", key);
  }

  /** Data from outside as it is to be applied: by full key, and as its Standard Schemas give it. */
  admit(values: object): object {
    return Object.fromEntries(
      Object.entries(values).map(([key, value]) => {
        const [instance, name] = this.locate(key);
        const field = instance?.factsByName.has(name) && instance.module.schema.facts[name];
        return [this.fullKey(key), field ? admitted(field, value) : value];
      }),
    );
  }

  /** As `node`, for those who need to know only that it has changed. */
  trigger(key: string): Node {
    return this.facts.get(this.fullKey(key))?.pulse ?? this.node(key);
  }

  /** Pairs data from outside with its facts. Throws unless all of it fits, whatever `validate` says. */
  checkFacts(values: object): [Fact, unknown][] {
    return Object.entries(values).map(([key, value]) => {
      const fact = this.facts.get(key);
      const problem = fact ? fact.fits(value) : "it is not declared in schema.facts";
      if (problem !== undefined) throw invalidFact(key, problem);
      return [fact!, value];
    });
  }

  /** Merges data from outside, by full key: all of it or, if any does not fit, none. */
  applyFacts(values: object): Fact[] {
    const pairs = this.checkFacts(values);
    for (const [fact, value] of pairs) checkWrite(fact, value);
    asSomeoneElse(() => pairs.forEach(([fact, value]) => store(fact, value)));
    return pairs.map(([fact]) => fact);
  }

  /** Makes a ledger of the facts, present and to come, that are `chosen`. */
  openLedger(lineOf: LineOf, chosen?: (fact: Fact) => boolean): Ledger {
    const ledger = new Ledger(lineOf);
    const follow = (fact: Fact) => void (chosen?.(fact) !== false && ledger.follow(fact));
    this.facts.forEach(follow);
    this.#ledgers.set(ledger, follow);
    this.taps.push(ledger.tap);
    return ledger;
  }

  /** Has a module's ledger follow one of its facts. One tap serves all such ledgers. */
  keepIn(ledger: Ledger, fact: Fact): void {
    if (!this.#moduleLedgers) {
      const ledgers = this.#moduleLedgers = new Map<Fact, Ledger>();
      this.taps.push((fact, before) => ledgers.get(fact.parent ?? fact)?.tap(fact, before));
    }
    this.#moduleLedgers.set(fact, ledger);
    ledger.follow(fact);
  }

  addFact(fact: Fact): void {
    this.facts.set(fact.key, fact);
    for (const follow of this.#ledgers.values()) follow(fact);
  }

  removeFact(fact: Fact): void {
    this.facts.delete(fact.key);
    this.#moduleLedgers?.delete(fact);
    for (const ledger of this.#ledgers.keys()) ledger.forget(fact);
  }

  /** Takes in that the set of modules has changed. Call it inside a batch. */
  reshape(): void {
    change(this.shape, this.shape.value + 1);
  }

  /** Calls `listener` with the changes of each outermost write, batch or event. */
  onChanges(listener: (changes: FactChange[]) => unknown): () => void {
    const report = (error: unknown) =>
      this.reconciler.boundary.reportThrown("listener", "all facts", error);
    return this.own(listenToChanges(this.taps, listener, report));
  }

  /** Holds back the first pass, and `settle()`, until `load` has ended, if it is a promise. */
  holdFor(load: unknown): void {
    if (!isThenable(load)) return;
    const { reconciler } = this;
    this.loading++;
    reconciler.busy++;
    const end = this.own(() => {
      reconciler.busy--;
      reconciler.schedule();
      if (--this.loading === 0) this.onLoaded?.();
    });
    load.then(end, end);
  }

  /** Has `cleanup` called once: on `destroy()`, or sooner by the function that this gives. */
  own(cleanup: () => void): () => void {
    // A function of its own, since the same `cleanup` may be owned twice.
    const end = () => void (this.#cleanups.delete(end) && cleanup());
    this.#cleanups.add(end);
    if (this.isDestroyed) end();
    return end;
  }

  endAllOwned(): void {
    for (const end of this.#cleanups) end();
  }
}

/** Throws the error for a name that the system does not have. */
export function throwUnknown(kind: string, name: string): never {
  throw new SetpointError("UNKNOWN_NAME", `The system has no ${kind} "${name}".`);
}
