import { Attempt } from "../../reconcile/running/attempt.ts";
import { writer } from "../../reconcile/changes/review.ts";
import { runtimeOf } from "../../system/runtime.ts";

/** A change of a fact, and who made it. */
export interface Write {
  key: string;
  value: unknown;
  /** The id of the requirement whose run wrote it, if one did. */
  author?: string;
  /** Whether it takes back a run's write. */
  isUndone?: boolean;
}

/** Calls `listener` in the middle of each write, which is the only time that its author is known. */
export function followWrites(system: object, listener: (write: Write) => void): void {
  runtimeOf(system).taps.push((fact, before) => {
    const { key, stored, top } = fact;
    if (Object.is(before, stored)) return;
    const value = fact.shown;
    const attempt = top?.journal;
    if (writer === undefined) return listener({ key, value });
    const isWriting = attempt instanceof Attempt && attempt.live &&
      attempt.run.footprint.party === writer;
    listener(
      isWriting ? { key, value, author: attempt.run.works[0].id } : { key, value, isUndone: true },
    );
  });
}
