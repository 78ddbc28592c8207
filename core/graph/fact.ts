import type { Entry } from "./journal.ts";
import { change, type Node, source } from "./node.ts";

/** Stands for the value of a fact that was never set. Readers see `undefined`. */
export const UNSET: unique symbol = /* @__PURE__ */ Symbol();

/** Says what is wrong with a value, if anything. */
export type Check = (value: unknown) => string | undefined;

/**
 * Hears of each change at once, undone ones too, so it must do no more than take note. It is also
 * called, with the value unchanged, when a write that was hidden becomes final.
 */
export type Tap = (fact: Fact, before: unknown) => void;

/** A named, writable value. */
export class Fact {
  readonly node: Node;
  /** The value, or `UNSET`. */
  stored: unknown = UNSET;
  /** The latest write, while it may still be undone. */
  top: Entry | undefined;
  /** Tells the runs that care when this fact changes. Like a tap, it only takes note. */
  tripwire: { trip(): void } | undefined;
  /** Its place among the system's facts. */
  readonly index: number;
  /** The schema's check, which data from outside always has to pass. */
  readonly fits: Check;
  /** What runs on each write, if anything has to. */
  readonly check: Check | undefined;
  /** The system's taps: one list, shared by its facts. */
  readonly taps: readonly Tap[];

  constructor(
    key: string,
    index: number,
    fits: Check,
    check: Check | undefined,
    taps: readonly Tap[],
  ) {
    this.node = source(key, undefined, this);
    this.index = index;
    this.fits = fits;
    this.check = check;
    this.taps = taps;
  }

  /** The name, as `"ns.key"` in a namespaced system. */
  get key(): string {
    return this.node.name;
  }

  /** Sets the value, with no checks and no record. Listeners are queued, not run. */
  assign(value: unknown): void {
    const before = this.stored;
    if (Object.is(before, value)) return;
    this.stored = value;
    change(this.node, visible(value));
    this.tripwire?.trip();
    if (this.taps.length !== 0) this.tap(before);
  }

  tap(before: unknown): void {
    for (const tap of this.taps) tap(this, before);
  }
}

/** What readers see of a stored value. */
export function visible(stored: unknown): unknown {
  return stored === UNSET ? undefined : stored;
}

/** The facts among some nodes. */
export function factsAmong(nodes: Node[]): Fact[] {
  return nodes.map((node) => node.owner).filter((owner) => owner instanceof Fact);
}
