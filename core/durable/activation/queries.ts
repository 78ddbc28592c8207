/**
 * What queries and mutations need of an activation. None of their code is brought along.
 *
 * @module
 */
import type { System } from "../../contract/mod.ts";
import { batchAsApp, factsIn } from "../system_access.ts";
import { cacheOf, isQueryTable, senderOf } from "../../query/internal.ts";

/** The methods whose promises need a run. */
const WAITS = ["load", "more", "send", "retry"];

type Wait = (...args: unknown[]) => Promise<unknown>;

/** Drops the entries that nobody follows and that are older than `keepMs`, which no activation lasts. */
export function dropOldEntries(system: System): void {
  for (const fact of factsIn(system)) {
    const cache = cacheOf(fact);
    if (!cache) continue;
    const oldest = cache.runtime.clock.now() - cache.options.keepMs;
    const old = cache.rows()
      .filter((entry) => entry.isIdle && entry.response && entry.response.updatedAt < oldest);
    if (old.length > 0) batchAsApp(() => old.forEach((entry) => entry.remove()));
  }
}

/** An activation may end before a load that nobody waits for. That must not be an unhandled rejection. */
export function letLoadsBeLeft(system: System): void {
  for (const fact of factsIn(system)) {
    if (!cacheOf(fact)) continue;
    const view = fact.node.value as Record<string, Wait>;
    const { load } = view;
    view.load = (arg) => {
      const loaded: Promise<unknown> = load(arg).catch((error) => {
        if (Object(error).code === "DESTROYED") loaded.catch(() => {});
        throw error;
      });
      return loaded;
    };
  }
}

/** Every activation restores the calls, so that is no reason for one to wait and keep its attempts. */
export function countUnansweredAttempts(system: System): void {
  for (const fact of factsIn(system)) {
    const sender = senderOf(fact);
    if (sender) sender.failsUnanswered = true;
  }
}

/** Has whoever waits for a load or a call do so through `wait`. To start one is not to wait for it. */
export function routeWaits(
  system: System,
  wait: (promise: Promise<unknown>) => Promise<unknown>,
): void {
  const routed = new Set<unknown>();
  const route = <View>(given: View): View => {
    if (routed.has(given)) return given;
    routed.add(given);
    const view = given as Record<string, Wait>;
    for (const name of WAITS.filter((name) => name in view)) {
      const method = view[name];
      view[name] = (...args) => {
        const promise = method(...args);
        return new Lazy(() => wait(promise));
      };
    }
    return given;
  };
  for (const fact of factsIn(system)) if (isQueryTable(fact)) route(fact.node.value);
  // A definition that no module lists is not there until its first use.
  const { use } = system;
  system.use = (definition) => route(use(definition));
}

/** A promise that begins when it is first asked how it ends. `await` asks through `then`. */
class Lazy extends Promise<unknown> {
  readonly #begin: () => Promise<unknown>;
  #begun: Promise<unknown> | undefined;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  constructor(begin: () => Promise<unknown>) {
    super(() => {});
    this.#begin = begin;
  }

  override then<A, B>(
    onValue?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#begun ??= this.#begin();
    return this.#begun.then(onValue, onError);
  }
}
