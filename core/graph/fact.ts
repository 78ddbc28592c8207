import type { Entry, Hidden } from "./journal.ts";
import type { RecordMaker, RowRecorder } from "./snapshot_store.ts";
import { change, type Node, source } from "./node.ts";

/** Stands for the value of a fact that was never set. Readers see `undefined`. */
export const UNSET: unique symbol = /* @__PURE__ */ Symbol();

/** Says what is wrong with a value, if anything. */
export type Check = (value: unknown) => string | undefined;

/**
 * A function that is called in the middle of each change of a fact, an undo too. It must not write or
 * call user code. It is also called, with the value unchanged, when a hidden write becomes final.
 */
export type Tap = (fact: Fact, before: unknown) => void;

/** Writes a fact. `via` is a fact that changes with it, as a table's keys do when a row comes or goes. */
export type Write = (fact: Fact, value: unknown, via?: Fact) => void;

/** A run or an effect, whose reads are recorded and whose writes may be dropped. */
export interface Access {
  noteRead(fact: Fact): void;
  tryWrite: Write;
  /** For a run: whether the run's constraint has read the fact. */
  hasInput?(fact: Fact): boolean;
}

/** The key under which a run's view of the facts has its {@linkcode Access}. */
export const ACCESS: unique symbol = /* @__PURE__ */ Symbol();

/** What a schema field needs to know to make its own kind of fact. */
export interface Site {
  /** As `"ns.name"` in a namespaced system. */
  readonly key: string;
  readonly index: number;
  readonly taps: readonly Tap[];
  /** The module's `Instance`. Its earlier facts exist, and its derivations do not yet. */
  readonly scope: object;
  /** Gives the check for each write, from the field's. With `validate: false` there is none. */
  checkFor(fits: Check): Check | undefined;
}

/** A schema field that brings its own kind of fact, so that a bundle without the field lacks that code. */
export interface Installer {
  install(site: Site): Fact;
}

/**
 * A named, writable value. A *compound* fact, such as a collection, is made of *parts* that are facts
 * of their own. It has the optional members from `bind` on, and its node holds a view that never changes.
 */
export class Fact {
  readonly node: Node;
  /** The value, or `UNSET`. A compound fact makes it on demand. */
  declare stored: unknown;
  /** The value that the server rendered the page with, which hydration has to show. */
  sent: unknown = UNSET;
  /** The latest write, while it may still be undone. */
  top: Entry | undefined;
  /** Tells the runs that care when this fact changes. Like a tap, it only takes note. */
  watcher: { notify(): void } | undefined;
  /** The fact's number in its store. Numbers are never used again. */
  readonly index: number;
  /** The schema's check, which data from outside always has to pass. */
  readonly fits: Check;
  /** What runs on each write, if anything has to. */
  readonly check: Check | undefined;
  /** The system's taps: one list, shared by its facts. */
  readonly taps: readonly Tap[];
  /** The compound fact that this is a part of. */
  declare readonly parent?: Fact;
  /** A part's rank among the others. Undoing restores it with the value. */
  declare place?: number;
  /** Whether a part was missing, was loaded by a run for that reason, and has not been edited since. */
  declare isLoad?: boolean;
  /** Changes when any part of a compound fact does. */
  declare readonly pulse?: Node;
  /** Counts the writes to a compound fact's parts, and can stand in for them as an input. */
  declare readonly tally?: Fact;
  /** A compound fact's `stored`, for those who follow all of it. */
  declare readonly whole?: Node;
  /** Whether undo and redo leave this fact alone. */
  declare readonly isOutsideHistory?: boolean;

  constructor(
    key: string,
    index: number,
    fits: Check,
    check: Check | undefined,
    taps: readonly Tap[],
  ) {
    this.node = source(key, undefined, this);
    this.stored = UNSET;
    this.index = index;
    this.fits = fits;
    this.check = check;
    this.taps = taps;
  }

  /** The name, as `"ns.key"` in a namespaced system. */
  get key(): string {
    return this.node.name;
  }

  /** The value, for people to read. */
  get shown(): unknown {
    return visible(this.stored);
  }

  /** Sets the value, with no checks and no record. Listeners are queued, not run. */
  assign(value: unknown, _place?: number): void {
    const before = this.stored;
    if (Object.is(before, value)) return;
    this.stored = value;
    change(this.node, visible(value));
    this.watcher?.notify();
    if (this.taps.length !== 0) this.tap(before);
  }

  tap(before: unknown): void {
    for (const tap of this.taps) tap(this, before);
  }

  /** Lets a table forget an absent part, if nothing watches the part and no write to it can be undone. */
  release?(): void;
  /** Keeps a part from being forgotten, until the function that this gives is called. */
  hold?(): () => void;

  /** A view whose reads and writes go through `access`. */
  bind?(access?: Access): unknown;
  /** Turns a write of the whole value into writes of parts. */
  split?(value: unknown, write: Write): void;
  /** The whole value without the open writes that are `hidden`. It is `stored` if there are none. */
  settled?(hidden: Hidden | undefined, valueOfPart: (part: Fact) => unknown): unknown;
  /** What keeps the parts in a snapshot store. */
  rowRecorder?(makeRecord: RecordMaker): RowRecorder;
}

/** What readers see of a stored value. */
export function visible(stored: unknown): unknown {
  return stored === UNSET ? undefined : stored;
}

/** The facts among some nodes. */
export function factsAmong(nodes: Node[]): Fact[] {
  return nodes.map((node) => node.owner).filter((owner) => owner instanceof Fact);
}
