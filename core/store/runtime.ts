import type { Store } from "../contract/mod.ts";
import { change, type Check, type Fact, type Node, source, type Tap } from "../graph/mod.ts";
import { type Clock, globalClock } from "../timer.ts";
import { ErrorReporter } from "./error_reporter.ts";
import { invalidSystem, throwUnknown } from "./errors.ts";
import type { Extension } from "./extension.ts";
import type { Hooks } from "./hooks.ts";
import type { Instance } from "./instance.ts";
import type { ModuleSupport } from "./module_support.ts";
import { PluginHost } from "./plugin_host.ts";
import type { OptionsSpec } from "./spec.ts";
import type { Values } from "../module/mod.ts";

/** The key under which a store keeps its runtime. */
export const RUNTIME: unique symbol = /* @__PURE__ */ Symbol();

/** Returns a store's internal state, for the library's own features, plugins and adapters. */
export function runtimeOf(store: object): Runtime {
  const runtime = (store as { [RUNTIME]?: Runtime } | undefined)?.[RUNTIME];
  if (runtime) return runtime;
  throw invalidSystem("Expected a system, as createStore() or createSystem() gives.");
}

/** Resolves a pending `settle()` call or, given an error, rejects it. */
export type Waiter = (error?: Error) => void;

/** The state that the parts of one store share. */
export class Runtime {
  /** The public object, which plugins and modules' hooks are given. */
  readonly store: Store;
  readonly options: OptionsSpec;
  readonly clock: Clock;
  readonly services: Values;
  readonly isNamespaced: boolean;
  readonly errors: ErrorReporter = new ErrorReporter(this);
  readonly plugins: PluginHost = new PluginHost(this);
  /** The plugins' hooks, merged. A hook that no plugin has is absent, and so costs nothing. */
  readonly hooks: Hooks = {};
  readonly extensions: Extension[] = [];
  /** The modules, by namespace. A single module's namespace is empty. */
  readonly instances: Map<string, Instance> = new Map();
  /** All facts, by full key. */
  readonly facts: Map<string, Fact> = new Map();
  /** Internal hooks that are called on every change of a fact. */
  readonly taps: Tap[] = [];
  /** Changes when the set of modules or facts does. */
  readonly shape: Node<number> = source("modules", 0);
  /**
   * Changes when work has begun or ended. `isRunning`, `isSettled` and the hooks subscribe to this.
   */
  readonly activity: Node<number> = source("activity", 0);
  readonly waiters: Waiter[] = [];
  /** The functions that `destroy()` has to call. Add to them with `addCleanup`. */
  readonly cleanups: Set<() => void> = new Set();
  /** Turns a field's validator into the one that runs on each write, if any. */
  checkFor: (fits: Check) => Check | undefined;
  /** Absent in a store that has no modules, and cannot be given any. */
  moduleSupport: ModuleSupport | undefined;
  factCount = 0;
  /** How many pieces of work are holding up `settle()`. */
  busy = 0;
  /** How many loads of stored state have to end before the store becomes active. */
  loading = 0;
  /** Whether the store is between `start()` and `stop()`. */
  isRunning = false;
  /** Whether `start()` has ever been called. */
  hasStarted = false;
  /** Whether the store is running and its stored state has loaded, so that work may start. */
  isActive = false;
  isDestroyed = false;
  /** Takes the place of real randomness, for jitter and idempotency keys. */
  declare random?: () => number;

  constructor(store: Store, options: OptionsSpec) {
    this.store = store;
    this.options = options;
    this.clock = options.clock ?? globalClock;
    this.services = options.services ?? {};
    this.isNamespaced = !options.module;
    this.checkFor = options.validate === false ? skipCheck : keepCheck;
  }

  instance(namespace: string): Instance {
    return this.instances.get(namespace) ?? throwUnknown("module", namespace);
  }

  /** Normalises a key from a user: `"ns::key"` is another way to write `"ns.key"`. */
  fullKey<Given>(given: Given): Given {
    if (!this.isNamespaced || typeof given !== "string") return given;
    const dotted = (all: string, ns: string) => this.instances.has(ns) ? `${ns}.` : all;
    return given.replace(/^([^.]+?)::/, dotted) as Given;
  }

  /** Splits a full key into its module, and the name within that module. */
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

  /**
   * Announces that work has begun or ended. Call this inside a batch, then call `resolveIfSettled`.
   */
  noteActivity(): void {
    change(this.activity, this.activity.value + 1);
  }

  /** Resolves the pending `settle()` calls, if nothing is busy. */
  resolveIfSettled(): void {
    while (this.busy === 0 && this.waiters.length > 0) this.waiters.shift()!();
  }

  /**
   * Registers `cleanup` for `destroy()`. The returned function runs it early. It runs only once.
   */
  addCleanup(cleanup: () => void): () => void {
    // Wrap `cleanup`, since the same function may be registered twice.
    const end = () => {
      if (this.cleanups.delete(end)) cleanup();
    };
    this.cleanups.add(end);
    if (this.isDestroyed) end();
    return end;
  }
}

function skipCheck(): undefined {}

function keepCheck(fits: Check): Check {
  return fits;
}
