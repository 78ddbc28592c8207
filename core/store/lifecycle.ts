/**
 * Starting, stopping and destroying a store.
 *
 * @module
 */
import { batch, batchAsApp, isThenable, release, review } from "../graph/mod.ts";
import { destroyedError } from "./errors.ts";
import type { Runtime } from "./runtime.ts";

export function start(runtime: Runtime): void {
  if (runtime.isDestroyed) throw destroyedError("start()");
  if (runtime.isRunning) return;
  runtime.isRunning = true;
  runtime.hasStarted = true;
  activateIfLoaded(runtime);
  runtime.moduleSupport?.callModuleHooks(runtime, "onStart");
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
  runtime.moduleSupport?.callModuleHooks(runtime, "onStop");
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

function activateIfLoaded(runtime: Runtime): void {
  if (!runtime.isRunning || runtime.loading > 0 || runtime.isActive) return;
  batchAsApp(() => {
    runtime.isActive = true;
    for (const extension of runtime.extensions) extension.onActivate?.();
    runtime.noteActivity();
  });
}
