import type { SystemView } from "../contract/mod.ts";
import { catchRejection, read, valueKey } from "../graph/mod.ts";
import { runtimeOf } from "../store/mod.ts";
import { observe, type Source } from "./source.ts";
import type { AnySystem, MaybeGetter, OneOrMany } from "./types.ts";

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

/** A source for what `valueOf` gives for one key, or for an object of that for several. */
export function keyedSource<V, Key = string>(
  system: AnySystem | undefined,
  keys: OneOrMany<Key>,
  valueOf: (key: Key, from: AnySystem) => unknown,
): Source<V> {
  const compute = (from: AnySystem) =>
    Array.isArray(keys)
      ? Object.fromEntries(keys.map((key) => [nameOf(key), valueOf(key, from)]))
      : valueOf(keys as Key, from);
  return observe(system, [keys].flat().map(nameOf).join(), compute) as Source<V>;
}

/** A key as it is, or a requirement as text. */
export function nameOf(key: unknown): string {
  return typeof key === "string" ? key : valueKey(key);
}

/** A source for one fact or derivation, or for an object of several. */
export function valueSource<V>(system: AnySystem, keys: OneOrMany<string>): Source<V> {
  const { shape } = runtimeOf(system);
  // A key means something else once its module has been registered again.
  return keyedSource(system, keys, (key, from) => (read(shape), (from as SystemView).read(key)));
}

/**
 * Notes the value under `key`, and gives the function that starts calling back with its changes.
 * Starting catches up on a change that came between rendering and mounting, or while detached.
 */
export function watchFromNow(
  system: AnySystem,
  key: string,
  callback: (value: never, previous: never) => unknown,
): () => () => void {
  const source = valueSource<never>(system, key);
  let last = source.get();
  function check(): void {
    try {
      const previous = last;
      if (Object.is(previous, last = source.get())) return;
      catchRejection(callback(last, previous), source.report);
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
