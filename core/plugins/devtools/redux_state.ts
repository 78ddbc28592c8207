import { cancelUndoableRuns, parkWaiting, reconcilerOf } from "../../reconcile/mod.ts";
import { checkFacts, type Runtime } from "../../store/mod.ts";
import { SetpointError } from "../../error.ts";
import { batchAsApp, type Fact, isObject, UNSET, writeUnchecked } from "../../graph/mod.ts";
import { decode, encode, TAG, typeOf } from "../../codec/mod.ts";

/** Facts by full key, in the form in which the extension keeps them. */
export type State = Record<string, unknown>;

/** Stands for a value that has no form as text. A jump leaves such a fact alone. */
const OPAQUE = `${TAG}opaque`;

/** A value as plain JSON data, in the library's own format, so that a Date comes back as a Date. */
export function toData(value: unknown): unknown {
  try {
    return JSON.parse(encode(value));
  } catch {
    return [OPAQUE, typeOf(value)];
  }
}

/** Converts a system's facts to the extension's state, and restores them from such a state. */
export class ReduxState {
  readonly #runtime: Runtime;
  /** Each fact's latest value with its data, so that only what changed is encoded. */
  readonly #cache = new WeakMap<Fact, [value: unknown, data: unknown]>();
  /** The facts that have been seen unset. A jump to a state that lacks one of these unsets it. */
  readonly #wereUnset = new WeakSet<Fact>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  read(): State {
    const entries: [string, unknown][] = [];
    for (const [key, fact] of this.#runtime.facts) {
      if (fact.stored === UNSET) this.#wereUnset.add(fact);
      else entries.push([key, this.#dataOf(fact)]);
    }
    return Object.fromEntries(entries);
  }

  /**
   * Goes to a state as time travel does, starting no work. Changes nothing unless all of it fits.
   */
  jumpTo(state: unknown): void {
    if (!isObject(state) || Array.isArray(state)) {
      const message = `Expected a state of facts from Redux DevTools, got ${typeOf(state)}.`;
      throw new SetpointError("INVALID_SNAPSHOT", message);
    }
    const { facts } = this.#runtime;
    const reconciler = reconcilerOf(this.#runtime);
    const values = Object.entries(state)
      // An old state may have the facts of a module that has been unregistered since.
      .filter(([key, data]) => facts.has(key) && !(Array.isArray(data) && data[0] === OPAQUE))
      .map(([key, data]) => {
        const fact = facts.get(key)!;
        const text = JSON.stringify(data);
        // Keep the current value if it is equal, since a copy would notify every reader of the
        // fact.
        const isSame = fact.stored !== UNSET && JSON.stringify(this.#dataOf(fact)) === text;
        return [key, isSame ? fact.stored : decode(text, `fact "${key}"`)];
      });
    const pairs = checkFacts(this.#runtime, Object.fromEntries(values));
    for (const [key, fact] of facts) {
      if (!Object.hasOwn(state, key) && this.#wereUnset.has(fact)) pairs.push([fact, UNSET]);
    }

    batchAsApp(() => {
      if (reconciler) cancelUndoableRuns(reconciler);
      batchAsApp(() => pairs.forEach(([fact, value]) => writeUnchecked(fact, value)));
      if (reconciler) parkWaiting(reconciler);
    });
  }

  #dataOf(fact: Fact): unknown {
    const { stored } = fact;
    let entry = this.#cache.get(fact);
    if (!entry || !Object.is(entry[0], stored)) {
      entry = [stored, toData(stored)];
      this.#cache.set(fact, entry);
    }
    return entry[1];
  }
}
