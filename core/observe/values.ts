import type { StoreView } from "../contract/mod.ts";
import { catchRejection, read, valueKey } from "../graph/mod.ts";
import { runtimeOf, throwUnknown } from "../store/mod.ts";
import { observeStore } from "./server_copy.ts";
import type { Source } from "./source.ts";
import type { AnyStore, MaybeGetter, OneOrMany } from "./types.ts";

/** A value that may have been given as a function, as it is now. */
export function current<V>(given: MaybeGetter<V>): V {
  return typeof given === "function" ? (given as () => V)() : given;
}

/** An object with what `valueOf` gives for each key. */
export function recordOf(
  keys: readonly string[],
  valueOf: (key: string) => unknown,
): Record<string, unknown> {
  return Object.fromEntries(keys.map((key) => [key, valueOf(key)]));
}

/** What `valueOf` gives for one key, or an object of that for a list of keys. */
export function pick<V, Key>(keys: OneOrMany<Key>, valueOf: (key: Key) => unknown): V {
  if (!Array.isArray(keys)) return valueOf(keys as Key) as V;
  return Object.fromEntries(keys.map((key) => [nameOf(key), valueOf(key)])) as V;
}

/** A key as it is, or a requirement as text. */
function nameOf(key: unknown): string {
  return typeof key === "string" ? key : valueKey(key);
}

/** One key or a list of them, as text for a message. */
export function namesOf(keys: unknown): string {
  return [keys].flat().map(nameOf).join(", ");
}

/** A source for one fact or derivation, or for an object of several. */
export function valueSource<V>(store: AnyStore, keys: OneOrMany<string>): Source<V> {
  const { shape } = runtimeOf(store);
  return observeStore(store as StoreView, namesOf(keys), (from) => {
    // A key means something else once its module has been registered again.
    read(shape);
    return pick<V, string>(keys, (key) => from.read(key));
  });
}

/** Writes the fact under a key, as an assignment does. */
export function setFact(store: AnyStore, key: string, value: unknown): void {
  const [instance, name] = runtimeOf(store).locate(key);
  if (!instance) throwUnknown("fact", key);
  instance.facts[name] = value;
}

/**
 * Notes the value under `key`, and gives the function that starts calling back with its changes.
 * Starting catches up on a change that came between rendering and mounting, or while detached.
 */
export function watchFromNow(
  store: AnyStore,
  key: string,
  callback: (value: never, previous: never) => unknown,
): () => () => void {
  const source = valueSource<never>(store, key);
  let last = source.get();
  function check(): void {
    try {
      const previous = last;
      last = source.get();
      if (!Object.is(previous, last)) catchRejection(callback(last, previous), source.report);
    } catch (error) {
      source.report(error);
    }
  }
  return () => {
    const stop = source.subscribe(check);
    check();
    return stop;
  };
}
