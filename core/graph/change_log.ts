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
 * The current batch's changes, each with the listener's list that it is bound for. All stores share
 * this log, so that an event whose handler throws can discard its changes by truncating the log.
 */
export const changeLog: [recipient: FactChange[], change: FactChange][] = [];

/**
 * When the outermost batch ends, calls `listener` with every change to the facts that share `taps`,
 * in order. Writes cost nothing extra unless there is such a listener. Returns a function that
 * unsubscribes.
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
