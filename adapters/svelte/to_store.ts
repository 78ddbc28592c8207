import type { Readable } from "svelte/store";
import { type Source, tolerant } from "../../core/observe/mod.ts";
import { hydrationOf } from "./hydrating.ts";

/** A Svelte store that needs no component. It subscribes to `source` only while it has subscribers. */
export function toStore<V>(source: Source<V>): Readable<V> {
  const { get, sent, subscribe } = tolerant(source);
  const read = () => hydrationOf(source.owner) ? sent() : get();
  // Inside `$derived`, this makes the Svelte store anew when a prop that a selector reads changes.
  read();
  return {
    subscribe(run) {
      let hydration = hydrationOf(source.owner);
      let isSubscribed = true;
      function notify(): void {
        if (isSubscribed && !hydration) run(get());
      }
      const stop = subscribe(notify);
      hydration?.then(() => {
        hydration = undefined;
        notify();
      }).catch(source.report);
      run(read());
      return () => {
        isSubscribed = false;
        stop();
      };
    },
  };
}
