import type {
  Key,
  StoreView,
  System,
  SystemTypes,
  TypeIn,
  UnknownTypes,
} from "../../core/contract/mod.ts";
import type { AnyModule, Facts } from "../../core/module/mod.ts";
import {
  type AnyStore,
  createOptimistic,
  createScope,
  current,
  type MaybeGetter,
  type ModuleArguments,
  type OptimisticArguments,
  type OptimisticControls,
  type OptimisticState,
  type OptimisticStore,
  partSource,
  type Picked,
  type WatchCallback,
  watchFromNow,
} from "../../core/observe/mod.ts";
import type {
  DerivedOf,
  Modules,
  NamespacedConfig,
  SystemConfig,
  TypesOf,
} from "../../core/store/mod.ts";
import type { StatusPlugin } from "../../core/reconcile/mod.ts";
import { type Host, ValueController } from "./value_controller.ts";

/** Calls back with each change of a fact or derivation while the host is connected. */
export class WatchController<
  V = never,
  T extends SystemTypes = UnknownTypes,
  K extends Key<T> = Key<T>,
> {
  /** Starts, and calls back once if the value changed while the host was detached. */
  readonly hostConnected: () => void;
  /** Moves to another store, if the host has been given one. */
  readonly hostUpdate: () => void;
  /** Stops. */
  readonly hostDisconnected: () => void;

  /** Adds the controller to `host`. The `{ kind, factKey }` form of `key` is deprecated. */
  constructor(
    host: Host,
    store: MaybeGetter<StoreView<T>>,
    key: K | { kind: "fact"; factKey: K },
    callback: WatchCallback<Picked<T, K, V>>,
  ) {
    const name = typeof key === "string" ? key : key.factKey;
    let watched: AnyStore | undefined;
    let start: (() => () => void) | undefined;
    let stop: (() => void) | undefined;
    let isConnected = false;

    function resubscribe(): void {
      stop?.();
      const next = current(store);
      if (next !== watched) start = next && watchFromNow(next, name, callback);
      watched = next;
      stop = isConnected ? start?.() : undefined;
    }

    this.hostUpdate = resubscribe;
    this.hostConnected = () => {
      isConnected = true;
      resubscribe();
    };
    this.hostDisconnected = () => {
      isConnected = false;
      resubscribe();
    };
    host.addController(this);
  }
}

/** Makes changes that show at once, and are taken back if the run of that type fails. */
export class OptimisticUpdateController<T extends SystemTypes = UnknownTypes, const K = string>
  extends ValueController<OptimisticState> {
  /** Applies a change now, and takes it back if the run that it leads to fails. */
  readonly mutate: OptimisticControls<T>["mutate"];
  /** Takes back the updates that are pending or, with no requirement type, the latest. */
  readonly rollback: () => void;

  /** Adds the controller to `host`. */
  constructor(
    host: Host,
    store: MaybeGetter<OptimisticStore<T, K>>,
    ...rest: OptimisticArguments<TypeIn<T, K>>
  ) {
    const { state, mutate, rollback } = createOptimistic(() => current(store), rest);
    super(host, () => state(), store);
    this.mutate = mutate;
    this.rollback = rollback;
  }

  /** Whether any update is neither confirmed nor taken back yet. */
  get isPending(): boolean {
    return this.value.isPending;
  }

  /** What the resolver threw, if a run has failed since the last `mutate`. */
  get error(): Error | null {
    return this.value.error;
  }
}

/** A system of the host's own, which runs while the host is connected and keeps its facts between. */
export class SystemController<M extends AnyModule | Modules = AnyModule> {
  /** The system. */
  readonly system: System<TypesOf<M>>;
  /** The status plugin, if `status` was set. */
  readonly statusPlugin: StatusPlugin | undefined;

  /** Adds the controller to `host`. It takes a module, or the options of `createSystem`. */
  constructor(
    host: Host,
    config:
      | M & AnyModule
      | { status?: boolean }
        & (
          | SystemConfig<M & AnyModule> & { module: M }
          | NamespacedConfig<M & Modules> & { modules: M }
        ),
  ) {
    const scope = "schema" in config ? createScope(config) : createScope(undefined, config);
    this.system = scope.system as never;
    this.statusPlugin = scope.statusPlugin;
    host.addController(this);
  }

  /** Starts the system. */
  hostConnected(): void {
    this.system.start();
  }

  /** Stops the system. */
  hostDisconnected(): void {
    this.system.stop();
  }
}

/** A {@linkcode SystemController} for one module, which updates the host when a fact changes. */
export class ModuleController<M extends AnyModule = AnyModule> extends SystemController<M> {
  /** A function for each event. */
  readonly events: TypesOf<M>["events"];
  /** Sends an event. */
  readonly dispatch: TypesOf<M>["dispatch"];
  readonly #facts: ValueController<Facts<M["schema"]>>;
  #derived: ValueController<DerivedOf<M>> | undefined;
  readonly #controllerOf: <V>(part: "facts" | "derive") => ValueController<V>;

  /** Adds the controller to `host`. */
  constructor(host: Host, module: M, ...[options]: ModuleArguments<M>) {
    super(host, { module, ...options } as never);
    this.events = this.system.events;
    this.dispatch = this.system.dispatch;
    this.#controllerOf = (part) => new ValueController(host, partSource, this.system, part);
    this.#facts = this.#controllerOf("facts");
  }

  /** All facts. */
  get facts(): Readonly<Facts<M["schema"]>> {
    return this.#facts.value;
  }

  /** All derivations. They are computed and subscribed to only once this has been read. */
  get derived(): DerivedOf<M> {
    this.#derived ??= this.#controllerOf("derive");
    return this.#derived.value;
  }
}
