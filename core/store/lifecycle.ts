/**
 * Starting, stopping and destroying a store.
 *
 * @module
 */
import { batch, batchAsApp, guard, isThenable, release, review, untracked } from "../graph/mod.ts";
import { destroyedError } from "./errors.ts";
import type { Instance } from "./instance.ts";
import type { Runtime } from "./runtime.ts";

type ModuleHook = "onInit" | "onStart" | "onStop";

export function start(runtime: Runtime): void {
  if (runtime.isDestroyed) throw destroyedError("start()");
  if (runtime.isRunning) return;
  runtime.isRunning = true;
  runtime.hasStarted = true;
  activateIfLoaded(runtime);
  callModuleHooks(runtime, "onStart");
  runtime.hooks.onStart?.(runtime.store as never);
}

export function stop(runtime: Runtime): void {
  if (!runtime.isRunning) return;
  runtime.isRunning = false;
  batchAsApp(() => {
    review();
    runtime.isActive = false;
    for (const extension of runtime.extensions) extension.onDeactivate?.();
    runtime.noteActivity();
  });
  callModuleHooks(runtime, "onStop");
  runtime.hooks.onStop?.(runtime.store as never);
}

export function destroy(runtime: Runtime): void {
  if (runtime.isDestroyed) return;
  stop(runtime);
  // A hook or a clean-up may have destroyed the store, or have started it again.
  if (runtime.isDestroyed) return;
  runtime.isDestroyed = true;
  stop(runtime);
  batchAsApp(() => {
    for (const extension of runtime.extensions) extension.onDestroy?.();
  });
  runtime.hooks.onDestroy?.(runtime.store as never);
  for (const cleanup of runtime.cleanups) cleanup();
  // Unlink the derivations, or another store that they read would keep this one in memory.
  for (const instance of runtime.instances.values()) instance.derivationsByName.forEach(release);
}

/**
 * If `load` is a promise, keeps the store from becoming active or settled until the promise ends.
 */
export function holdFor(runtime: Runtime, load: unknown): void {
  if (!isThenable(load)) return;
  runtime.loading++;
  runtime.busy++;
  const end = runtime.addCleanup(() => {
    runtime.loading--;
    runtime.busy--;
    activateIfLoaded(runtime);
    batch(() => runtime.noteActivity());
    runtime.resolveIfSettled();
  });
  load.then(end, end);
}

/** Calls a lifecycle hook of some modules, or of all, and reports what the hook throws. */
export function callModuleHooks(
  runtime: Runtime,
  hook: ModuleHook,
  instances: Instance[] = [...runtime.instances.values()],
): void {
  for (const { module, prefix } of instances) {
    if (!module.hooks) continue;
    guard(
      () => untracked(() => module.hooks![hook]?.(runtime.store)),
      (error) => runtime.errors.reportThrown("system", prefix + hook, error),
    );
  }
}

function activateIfLoaded(runtime: Runtime): void {
  if (!runtime.isRunning || runtime.loading > 0 || runtime.isActive) return;
  batchAsApp(() => {
    runtime.isActive = true;
    for (const extension of runtime.extensions) extension.onActivate?.();
    runtime.noteActivity();
  });
}
