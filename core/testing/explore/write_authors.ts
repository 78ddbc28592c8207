import { visible, writer } from "../../graph/mod.ts";
import { Attempt } from "../../reconcile/mod.ts";
import { runtimeOf } from "../../store/mod.ts";

/** A change of a fact, and who made it. */
export interface AuthoredWrite {
  key: string;
  before: unknown;
  value: unknown;
  /** The id of the requirement whose run made the change, if a run did. */
  author?: string;
  /** Whether the change rolls back a run's write. */
  isUndone?: boolean;
}

/** Calls `listener` during each write, because the author is no longer known afterwards. */
export function onEachWrite(system: object, listener: (write: AuthoredWrite) => void): void {
  runtimeOf(system).taps.push((fact, before) => {
    if (Object.is(before, fact.stored)) return;
    const change = { key: fact.key, before: visible(before), value: fact.shown };
    if (writer === undefined) return listener(change);
    // While a run writes, its entry is the fact's newest in the journal. A rollback has removed it.
    const attempt = fact.top?.journal;
    const isWriting = attempt instanceof Attempt && attempt.live &&
      attempt.run.deps.writer === writer;
    listener({
      ...change,
      ...isWriting ? { author: attempt.run.works[0].id } : { isUndone: true },
    });
  });
}
