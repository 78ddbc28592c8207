import { type Tap, visible } from "./fact.ts";
import { listen } from "./listener.ts";
import { change, source } from "./node.ts";

/** One change of a fact. */
export interface FactChange {
  /** The fact's name, as `"ns.key"` in a namespaced system. A collection's entry is `"users[2]"`. */
  key: string;
  /** The new value. */
  value: unknown;
  /** The value before. */
  prev: unknown;
}

/**
 * The changes of the open batch that someone wants to hear of. It is one list for all systems, so
 * that an event handler that throws can strike out all its changes by cutting it short.
 */
export const changeLog: [recipient: FactChange[], change: FactChange][] = [];

/**
 * Calls `listener` with every change, in order, to the facts that share `taps`, when the outermost
 * batch ends. Writes cost nothing extra unless this is in use. Gives the way to stop.
 */
export function listenToChanges(
  taps: Tap[],
  listener: (changes: FactChange[]) => unknown,
  onError: (error: unknown) => void,
): () => void {
  const pending: FactChange[] = [];
  const revision = source("all facts", 0);
  const tap: Tap = (fact, before) => {
    if (Object.is(before, fact.stored)) return;
    changeLog.push([pending, {
      key: fact.key,
      value: visible(fact.stored),
      prev: visible(before),
    }]);
    change(revision, revision.value + 1);
  };
  const stop = listen(revision, () => {
    for (const [recipient, change] of changeLog.splice(0)) recipient.push(change);
    if (pending.length > 0) return listener(pending.splice(0));
  }, onError);
  taps.push(tap);
  return () => {
    stop();
    if (taps.includes(tap)) taps.splice(taps.indexOf(tap), 1);
  };
}
