import type { System } from "../contract/system.ts";
import { guard } from "../graph/listener.ts";
import { release, untracked } from "../graph/node.ts";
import { after, type Cancel } from "../reconcile/timer.ts";
import { asSomeoneElse } from "../reconcile/changes/write.ts";
import type { Instance } from "./instance.ts";
import { addModules, invalidSystem, removeModule } from "./modules.ts";
import type { Runtime } from "./runtime.ts";
import type { ModuleSpec } from "./spec.ts";
import { destroyedError } from "./subscriptions.ts";

/** Starts, stops and destroys a system, adds and removes its modules, and calls their hooks. */
export class Lifecycle {
  readonly #runtime: Runtime;
  /** The public object, which hooks are given. */
  readonly #system: System;
  /** Called just before reconciling begins or resumes. */
  onActivate: (() => void) | undefined;

  constructor(runtime: Runtime, system: System) {
    this.#runtime = runtime;
    this.#system = system;
    // V8 puts a function literal that is assigned to a property straight into its old generation.
    // From there it would keep a short-lived system alive until the next full collection.
    runtime.onLoaded = this.#activate.bind(this);
    const { tickMs } = runtime.options;
    if (tickMs === undefined) return;
    if (!(tickMs > 0)) throw invalidSystem(`"tickMs" must be above 0, not ${tickMs}.`);
    runtime.reconciler.addAlarm({ set: () => this.#tickEvery(tickMs) });
  }

  init(): void {
    this.#runtime.reconciler.hooks.onInit?.(this.#system);
    this.#tellModules("onInit");
  }

  start(): void {
    const runtime = this.#runtime;
    if (runtime.isDestroyed) throw destroyedError("start()");
    if (runtime.isRunning) return;
    runtime.isRunning = true;
    this.#activate();
    this.#tellModules("onStart");
    runtime.reconciler.hooks.onStart?.(this.#system);
  }

  stop(): void {
    const runtime = this.#runtime;
    if (!runtime.isRunning) return;
    runtime.isRunning = false;
    asSomeoneElse(() => runtime.reconciler.deactivate());
    this.#tellModules("onStop");
    runtime.reconciler.hooks.onStop?.(this.#system);
  }

  destroy(): void {
    const runtime = this.#runtime;
    const { reconciler } = runtime;
    if (runtime.isDestroyed) return;
    this.stop();
    // A hook or a clean-up may have got here first.
    if (runtime.isDestroyed) return;
    runtime.isDestroyed = true;
    // Or it may have started the system again.
    this.stop();
    asSomeoneElse(() => reconciler.remove());
    reconciler.hooks.onDestroy?.(this.#system);
    runtime.endAllOwned();
    // What a derivation read in another system would otherwise keep this one alive.
    for (const instance of runtime.instances.values()) instance.derivationsByName.forEach(release);
  }

  register(namespace: string, module: ModuleSpec): Instance {
    const runtime = this.#runtime;
    this.#checkReshape("registerModule()");
    return asSomeoneElse(() => {
      const [instance] = addModules(runtime, [[namespace, module]]);
      runtime.reconciler.hooks.onModuleRegister?.(namespace);
      runtime.reconciler.schedule();
      return instance;
    });
  }

  /** Calls the hooks that a module registered late has missed. */
  catchUp(instance: Instance): void {
    this.#tell(instance, "onInit");
    if (this.#runtime.isRunning) this.#tell(instance, "onStart");
  }

  unregister(namespace: string): void {
    const runtime = this.#runtime;
    this.#checkReshape("unregisterModule()");
    const instance = runtime.instance(namespace);
    for (const other of instance.dependents) {
      if (other === instance) continue;
      throw invalidSystem(`"${other.namespace}" reads "${namespace}". Unregister it first.`);
    }
    if (runtime.isRunning) this.#tell(instance, "onStop");
    runtime.reconciler.hooks.onModuleUnregister?.(namespace);
    removeModule(runtime, instance);
  }

  #checkReshape(action: string): void {
    const { isDestroyed, isNamespaced, reconciler } = this.#runtime;
    if (isDestroyed) throw destroyedError(action);
    if (!isNamespaced) throw invalidSystem(`${action} needs a system made with "modules".`);
    if (reconciler.inPass) throw invalidSystem(`${action} cannot run during a pass. Await first.`);
  }

  #activate(): void {
    const { isRunning, loading, reconciler } = this.#runtime;
    if (!isRunning || loading > 0 || reconciler.active) return;
    asSomeoneElse(() => {
      this.onActivate?.();
      reconciler.activate();
    });
  }

  #tickEvery(ms: number): Cancel {
    const { reconciler, instances } = this.#runtime;
    const tick = () => {
      cancel = after(reconciler.clock, ms, tick);
      for (const instance of [...instances.values()]) {
        if (instance.handles("tick")) this.#guard(`${instance.prefix}tick`, instance.events.tick);
      }
    };
    let cancel = after(reconciler.clock, ms, tick);
    return () => cancel();
  }

  #tellModules(hook: "onInit" | "onStart" | "onStop"): void {
    for (const instance of [...this.#runtime.instances.values()]) this.#tell(instance, hook);
  }

  #tell({ module, prefix }: Instance, hook: "onInit" | "onStart" | "onStop"): void {
    if (module.hooks?.[hook]) this.#guard(prefix + hook, () => module.hooks![hook]!(this.#system));
  }

  #guard(id: string, fn: () => unknown): void {
    const report = (error: unknown) =>
      this.#runtime.reconciler.boundary.reportThrown("system", id, error);
    guard(() => untracked(fn), report);
  }
}
