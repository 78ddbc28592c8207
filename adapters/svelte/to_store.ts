import type { Readable } from "svelte/store";
import { type Source, tolerant } from "../../core/observe/source.ts";
import { hydrationOf } from "./hydrating.ts";

/** A store that needs no component: it follows the system only while it has subscribers. */
export function toStore<V>(source: Source<V>): Readable<V> {
  const { get, subscribe } = tolerant(source);
  const read = () => hydrationOf(source.owner) ? source.sent() : get();
  // Inside `$derived`, this makes the store anew when a prop that a selector reads changes.
  read();
  return {
    subscribe(run) {
      let hydration = hydrationOf(source.owner);
      let isSubscribed = true;
      const tell = () => isSubscribed && !hydration && run(get());
      const stop = subscribe(tell);
      hydration?.then(() => {
        hydration = undefined;
        tell();
      }).catch(source.report);
      run(read());
      return () => (isSubscribed = false, stop());
    },
  };
}
