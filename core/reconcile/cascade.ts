import { hashOf } from "../graph/hash.ts";
import { LOOP_LIMIT, loopError } from "../graph/listener.ts";
import { isObject } from "../graph/value_key.ts";
import type { Constraint } from "./constraint.ts";
import { afterAnyWait, type Cancel, type Clock, realClock } from "./timer.ts";
import type { Work } from "./work.ts";

/** A cascade of this many passes or rounds starts to look out for real waits, which takes a timer. */
export const LONG = 20;
/** After this many passes, timers and I/O get a turn. */
const PASSES_PER_TURN = 1000;
/** Keeps an endless cascade that never repeats itself from growing without end. */
const MAX_COUNTS = 10_000;
/** How long a chain of cascades may keep timers and I/O waiting. */
const MAX_STARVED_MS = 200;

/** So that a list of n requirements is hashed once, and not for each of them. */
const hashes = new WeakMap<object, string>();

/** The passes since a system last settled or really waited, and what they started. */
export class Cascade {
  passes = 0;
  #starts: Map<string, [id: string, count: number]> | undefined;
  #cancelProbe: Cancel | undefined;

  /** Counts a pass, and says whether the next has to let timers and I/O run first. */
  countPass(clock: Clock): boolean {
    if (++this.passes % PASSES_PER_TURN === 0) {
      // That pause is not a real wait.
      this.stopProbe();
      return true;
    }
    if (this.passes >= LONG) this.#cancelProbe ??= afterAnyWait(clock, () => this.reset());
    return false;
  }

  /** Starts counting afresh, after a real wait. */
  reset(): void {
    this.stopProbe();
    this.passes = 0;
    this.#starts = undefined;
  }

  stopProbe(): void {
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
  }

  /** Counts a start, and gives an error if it is one too many on the same inputs. */
  countStart(work: Work, constraint: Constraint): Error | undefined {
    // What was wanted at the outset is no repeat, however long it has queued. Nor are the inputs
    // hashed until their outline repeats. The limit allows for those two starts.
    const { isOriginal } = work;
    work.isOriginal = false;
    if (isOriginal || this.passes < 2) return;
    const starts = this.#starts ??= new Map();
    if (starts.size > MAX_COUNTS + 2 * work.reconciler.works.size) starts.clear();
    const count = (key: string): number => {
      const n = (starts.get(key)?.[1] ?? 0) + 1;
      starts.set(key, [work.id, n]);
      return n;
    };
    const inputs = constraint.inputs.map((fact) => fact.node.value);
    const outline = `${constraint.order} ${work.id} ${inputs.map(outlineOf)}`;
    if (count(outline) > 1 && count(outline + inputs.map(hashOnce)) > LOOP_LIMIT - 2) {
      return loopError("requirements", starts.values());
    }
  }
}

/**
 * Notices a loop whose system settles in every round, so that no cascade sees it: one that goes
 * through another system's run, or through an effect or listener after its `await`. It looks the
 * same as a program that writes and awaits in a loop, so it is not stopped, only made to pause.
 */
export class Watchdog {
  #passes = 0;
  #since = 0;
  #cancelProbe: Cancel | undefined;

  /** Counts a pass, and says whether the next has to let timers and I/O run first. */
  countPass(clock: Clock): boolean {
    if (++this.#passes % PASSES_PER_TURN !== 0) return false;
    if (this.#cancelProbe) return realClock.now() - this.#since > MAX_STARVED_MS;
    this.#since = realClock.now();
    this.#cancelProbe = afterAnyWait(clock, () => this.stopProbe());
    return false;
  }

  stopProbe(): void {
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
  }
}

function hashOnce(value: unknown): string {
  if (!isObject(value)) return hashOf(value);
  if (!hashes.has(value)) hashes.set(value, hashOf(value));
  return hashes.get(value)!;
}

/** The cheap way to tell most steps of a long job apart. */
function outlineOf(value: unknown): unknown {
  return typeof value === "number" ? value : (value as unknown[] | undefined)?.length;
}
