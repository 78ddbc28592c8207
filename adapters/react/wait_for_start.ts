import type { Store } from "../../core/contract/mod.ts";
import { SetpointError } from "../../core/error.ts";
import { runtimeOf } from "../../core/store/mod.ts";

/** Longer than React holds back a commit, so that a start which is coming has come. */
const PATIENCE_MS = 1000;
/** The time for React to render again, once the wait is over. */
const RETRY_MS = 250;

/** By store, the promise of its start, or `undefined` once that has been given up on. */
const waits = /* @__PURE__ */ new WeakMap<Store, Promise<unknown> | undefined>();
/** The modules for which a wait has just been given up. The next render makes a new store of them. */
const givenUp = /* @__PURE__ */ new Set<object | undefined>();

/**
 * A promise to suspend on until a store starts, unless that is hopeless. A component starts its
 * store when it mounts, and it never mounts if the Suspense boundary is above it.
 */
export function waitForStart(store: Store, names: string): Promise<unknown> | undefined {
  const runtime = runtimeOf(store);
  if (runtime.isDestroyed) return;
  if (waits.has(store)) return waits.get(store);
  const module = [...runtime.instances.values()][0]?.module;

  function giveUp(): void {
    waits.set(store, undefined);
    if (runtime.isDestroyed || givenUp.has(module)) return;
    givenUp.add(module);
    setTimeout(() => givenUp.delete(module), RETRY_MS);
    console.warn(
      `A component has waited in vain for ${names}: its system has not started. ` +
        "Put <Suspense> between the component that starts it and the one that waits.",
    );
  }

  const wait = givenUp.has(module) ? undefined : new Promise<void>((resolve) => {
    const timer = setTimeout(() => {
      giveUp();
      resolve();
    }, PATIENCE_MS);
    function end(): void {
      clearTimeout(timer);
      resolve();
    }
    store.when(() => store.isRunning).then(end, end);
  });
  waits.set(store, wait);
  return wait;
}

/** On a server, React sends the fallback of the boundary that this is thrown in. */
export function notStarted(names: string): SetpointError {
  return new SetpointError(
    "NOT_STARTED",
    `Cannot wait for ${names} on the server: the system has not started. ` +
      "Start it before rendering, or give it the facts that it would load.",
  );
}
