import type { DistributableSnapshot, DistributableSnapshotOptions } from "../contract/snapshot.ts";
import { batch } from "../graph/listener.ts";
import { read } from "../graph/node.ts";
import { checkSnapshot } from "../history/serialize.ts";
import type { Values } from "../reconcile/scope.ts";
import { asSomeoneElse } from "../reconcile/changes/write.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { checkOptions } from "./check_options.ts";
import { dispatch } from "./events.ts";
import { createFactStore } from "./fact_store.ts";
import { createHistories } from "./histories.ts";
import { explain, inspect } from "./inspection.ts";
import type { Instance } from "./instance.ts";
import { Lifecycle } from "./lifecycle.ts";
import { addModules, byFullKey, invalidSystem } from "./modules.ts";
import { run } from "./run.ts";
import { RUNTIME, Runtime, throwUnknown } from "./runtime.ts";
import { receive } from "./sent.ts";
import { getDistributable, getSnapshot, watchDistributable } from "./snapshots.ts";
import type { ModuleSpec, OptionsSpec } from "./spec.ts";
import { settle, subscribe, watch, when } from "./subscriptions.ts";
import { checked, retry, statusOf } from "./target.ts";
import { tracePlugin } from "./trace.ts";
import type { CreateSystem } from "./types.ts";

/**
 * Brings a module, or several under namespaces, to life. Facts can be read and written at once;
 * `start()` begins reconciling.
 *
 * ```ts
 * import { createModule, createSystem, t } from "@setpoint/core";
 *
 * const counter = createModule("counter", { schema: { facts: { count: t.number().default(0) } } });
 * using system = createSystem({ module: counter });
 * system.start();
 * system.facts.count++;
 * await system.settle();
 * ```
 */
export const createSystem: CreateSystem =
  ((options: OptionsSpec) => new System(options)) as unknown as CreateSystem;

/** Where `Symbol.dispose` is missing, compilers turn `using` into a call of this stand-in. */
const DISPOSE: symbol = /* @__PURE__ */ (() => Symbol.dispose ?? Symbol.for("Symbol.dispose"))();

const PARTS = ["facts", "derive", "events"] as const;

/**
 * The public face of a {@linkcode Runtime}. Its methods work unbound. It is a class with a tag of
 * its own because Svelte and Vue wrap plain objects in proxies, and leave such an instance alone.
 */
class System {
  readonly #runtime: Runtime;
  readonly #lifecycle: Lifecycle;
  facts: Values = {};
  derive: Values = {};
  events: Values = {};
  debug: unknown;
  history: unknown;
  readonly constraints: object;
  readonly effects: object;
  readonly isInitialized = true;

  constructor(options: OptionsSpec) {
    const { module, modules, plugins = [], initialFacts = {} } = options ?? {};
    if (!module === !modules) throw invalidSystem('createSystem() needs "module" or "modules".');
    checkOptions(options);
    const runtime = this.#runtime = new Runtime(options);
    const { reconciler } = runtime;
    this.#lifecycle = new Lifecycle(runtime, this as never);
    Object.defineProperty(this, RUNTIME, { value: runtime });
    this.constraints = switchesOf(runtime, "constraint", reconciler.constraints);
    this.effects = switchesOf(runtime, "effect", reconciler.effects);
    for (const plugin of plugins) runtime.plugins.use(plugin);
    if (options.trace) runtime.plugins.use(tracePlugin(reconciler));

    asSomeoneElse(() => {
      const named = modules ? Object.entries(modules) : [["", module] as [string, ModuleSpec]];
      const instances = addModules(runtime, named, options.initOrder, initialFacts);
      for (const instance of instances) this.#expose(instance);
    });
    if (modules) {
      const $store = createFactStore(runtime, "", (key) => {
        const [instance, name] = runtime.locate(key);
        return [(instance ?? throwUnknown("fact", key)).facts, name];
      });
      Object.defineProperty(this.facts, "$store", { value: $store });
    }
    const { debug, history, start } = createHistories(runtime);
    this.debug = debug;
    this.history = history;
    this.#lifecycle.onActivate = start;
    this.#lifecycle.init();
  }

  get [Symbol.toStringTag](): string {
    return "System";
  }

  get isRunning(): boolean {
    const runtime = this[RUNTIME];
    read(runtime.reconciler.activity);
    return runtime.isRunning;
  }

  get isSettled(): boolean {
    const { reconciler, isDestroyed } = this[RUNTIME];
    read(reconciler.activity);
    return reconciler.isSettled || isDestroyed;
  }

  get isReady(): boolean {
    const { reconciler } = this[RUNTIME];
    read(reconciler.activity);
    return reconciler.ready;
  }

  declare readonly [RUNTIME]: Runtime;

  start = () => this.#lifecycle.start();
  stop = () => this.#lifecycle.stop();
  destroy = () => this.#lifecycle.destroy();
  [DISPOSE] = this.destroy;

  batch = batch;
  dispatch = (event: { type: string }) => dispatch(this.#runtime, event);
  read = (key: string) => read(this.#runtime.node(key));
  subscribe = (keys: string[], listener: () => unknown) => subscribe(this.#runtime, keys, listener);
  watch = (
    key: string,
    listener: (value: unknown, previous: unknown) => unknown,
    options?: { equalityFn?(a: unknown, b: unknown): boolean },
  ) => {
    const runtime = this.#runtime;
    warnOfUnknownKeys("watch()", options, "equalityFn");
    return runtime.own(watch(runtime, runtime.node(key), listener, options?.equalityFn));
  };

  when = (predicate: (facts: Values) => unknown, options?: { timeout?: number }) => {
    const runtime = this.#runtime;
    warnOfUnknownKeys("when()", options, "timeout");
    return when(runtime, () => (read(runtime.shape), predicate(this.facts)), options?.timeout);
  };
  /** Like `settle()`, it resolves on `destroy()`, which is all that could make `when` reject here. */
  whenReady = () => this.when(() => this.isReady).catch(() => {});
  settle = (limit?: number) => settle(this.#runtime.reconciler, limit);

  inspect = () => inspect(this.#runtime);
  explain = (target: unknown) => explain(this.#runtime, checked(this.#runtime, target));
  status = (target: unknown) => statusOf(this.#runtime, checked(this.#runtime, target));
  retry = (target?: unknown) => retry(this.#runtime, checked(this.#runtime, target));
  run = (requirement: unknown, options?: { signal?: AbortSignal }) => {
    warnOfUnknownKeys("run()", options, "signal");
    return run(this.#runtime, requirement, options?.signal);
  };

  getSnapshot = () => getSnapshot(this.#runtime);
  restore = (snapshot: unknown) =>
    receive(this.#runtime, checkSnapshot(snapshot).facts, !this.#runtime.isRunning);
  getDistributableSnapshot = (options?: DistributableSnapshotOptions) =>
    getDistributable(this.#runtime, options);
  watchDistributableSnapshot = (
    options: DistributableSnapshotOptions,
    listener: (snapshot: DistributableSnapshot) => unknown,
  ) => watchDistributable(this.#runtime, options, listener);

  hydrate = async (loader: () => unknown): Promise<void> => {
    const runtime = this.#runtime;
    if (runtime.isRunning) throw invalidSystem("hydrate() must come before start().");
    const load = Promise.resolve(loader()).then((facts) =>
      receive(runtime, byFullKey(runtime, checkSnapshot({ version: 1, facts }).facts), true)
    );
    runtime.holdFor(load);
    await load;
  };

  registerModule = (namespace: string, module: ModuleSpec) => {
    const instance = batch(() => this.#expose(this.#lifecycle.register(namespace, module)));
    this.#lifecycle.catchUp(instance);
    return this;
  };
  unregisterModule = (namespace: string) =>
    batch(() => {
      this.#lifecycle.unregister(namespace);
      for (const part of PARTS) delete this[part][namespace];
    });

  #expose(instance: Instance): Instance {
    const { namespace } = instance;
    for (const part of PARTS) {
      const value = instance[part];
      if (!namespace) this[part] = value;
      else {Object.defineProperty(this[part], namespace, {
          value,
          enumerable: true,
          configurable: true,
        });}
    }
    return instance;
  }
}

function switchesOf(
  runtime: Runtime,
  kind: string,
  parts: ReadonlyMap<string, { enabled: boolean; setEnabled(enabled: boolean): void }>,
): object {
  const find = (id: string) => parts.get(runtime.fullKey(id)) ?? throwUnknown(kind, id);
  return {
    enable: (id: string) => find(id).setEnabled(true),
    disable: (id: string) => find(id).setEnabled(false),
    isEnabled: (id: string) => find(id).enabled,
  };
}
