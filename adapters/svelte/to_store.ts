import type { Readable } from "svelte/store";
import { type Source, tolerant } from "../../core/observe/source.ts";

/** A store that needs no component: it follows the system only while it has subscribers. */
export function toStore<V>(source: Source<V>): Readable<V> {
  const { get, subscribe } = tolerant(source);
  // Inside `$derived`, this makes the store anew when a prop that a selector reads changes.
  get();
  return {
    subscribe(run) {
      const tell = () => run(get());
      const stop = subscribe(tell);
      tell();
      return stop;
    },
  };
}
