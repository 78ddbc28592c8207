import { visible, writer } from "../../graph/mod.ts";
import { Attempt } from "../../reconcile/mod.ts";
import { runtimeOf } from "../../store/mod.ts";

/** A change of a fact, and who made it. */
export interface Write {
  key: string;
  before: unknown;
  value: unknown;
  /** The id of the requirement whose run wrote it, if one did. */
  author?: string;
  /** Whether it takes back a run's write. */
  isUndone?: boolean;
}

/** Calls `listener` in the middle of each write, which is the only time that its author is known. */
export function followWrites(system: object, listener: (write: Write) => void): void {
  runtimeOf(system).taps.push((fact, before) => {
    if (Object.is(before, fact.stored)) return;
    const change = { key: fact.key, before: visible(before), value: fact.shown };
    if (writer === undefined) return listener(change);
    // A run's write lies on top of the fact while it is made. Its undoing has taken it off.
    const attempt = fact.top?.journal;
    const isWriting = attempt instanceof Attempt && attempt.live &&
      attempt.run.footprint.party === writer;
    listener({
      ...change,
      ...isWriting ? { author: attempt.run.works[0].id } : { isUndone: true },
    });
  });
}
