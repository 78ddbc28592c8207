import type { Entry, Hidden } from "./journal.ts";
import type { RecordMaker, RowRecorder } from "./snapshot_store.ts";
import { change, type Node, source } from "./node.ts";

/** Stands for the value of a fact that was never set. Readers see `undefined`. */
export const UNSET: unique symbol = /* @__PURE__ */ Symbol();

/** A validator. Returns what is wrong with a value, or `undefined` if the value is valid. */
export type Check = (value: unknown) => string | undefined;

/**
 * An internal change hook, called in the middle of each write or undo of a fact. A tap must not
 * write facts or call user code. Taps are also called, with the value unchanged, when a hidden
 * write becomes final.
 */
export type Tap = (fact: Fact, before: unknown) => void;

/**
 * Writes a fact. `via` is a second fact that the write changes: a table's `keys`, when a row is
 * added or removed.
 */
export type Write = (fact: Fact, value: unknown, via?: Fact) => void;

/**
 * How a run or an effect reaches facts, so that its reads are recorded and its writes can be
 * dropped.
 */
export interface Access {
  noteRead(fact: Fact): void;
  tryWrite: Write;
  /** For a run: whether the run's constraint has read the fact. */
  hasInput?(fact: Fact): boolean;
}

/** The key under which a run's view of the facts has its {@linkcode Access}. */
export const ACCESS: unique symbol = /* @__PURE__ */ Symbol();

/** What a schema field needs to know to make its own kind of fact. */
export interface FactSetup {
  /** As `"ns.name"` in a namespaced system. */
  readonly key: string;
  readonly index: number;
  readonly taps: readonly Tap[];
  /** The module's `Instance`, which so far has only the facts declared before this one. */
  readonly scope: object;
  /** Turns the field's validator into the one that runs on writes: none, with `validate: false`. */
  checkFor(fits: Check): Check | undefined;
}

/** A schema field that creates its own subclass of `Fact`, which only its users then bundle. */
export interface Installer {
  install(site: FactSetup): Fact;
}

/**
 * A named, writable value.
 *
 * A *compound* fact (a collection, a query or a mutation) is made of *parts*, its rows, which are
 * facts too. Only compound facts have `bind`, `split`, `settled` and `rowRecorder`. The node of a
 * compound fact holds the object that users see, and that object is never replaced.
 */
export class Fact {
  readonly node: Node;
  /** The value, or `UNSET`. A compound fact builds this from its rows on demand. */
  declare stored: unknown;
  /** The value that the server rendered the page with, which hydration has to show. */
  sent: unknown = UNSET;
  /** The top of this fact's stack of writes that can still be undone. */
  top: Entry | undefined;
  /** Tells the runs that depend on this fact of a change. Like a tap, `notify` must not write. */
  watcher: { notify(): void } | undefined;
  /** The fact's number in its store. A removed fact's number is not reused. */
  readonly index: number;
  /** The schema's validator. Data from outside must pass it even with `validate: false`. */
  readonly fits: Check;
  /** The validator that runs on each write, if writes are validated. */
  readonly check: Check | undefined;
  /** The store's change hooks. All of a store's facts share this array. */
  readonly taps: readonly Tap[];
  /** The compound fact that this is a part of. */
  declare readonly parent?: Fact;
  /** A row's sort position among the other rows. An undo restores the position with the value. */
  declare place?: number;
  /** Whether a run loaded this row because it was missing, and nobody has edited the row since. */
  declare isLoad?: boolean;
  /** A node that changes when any row does. Read it to subscribe to a whole compound fact. */
  declare readonly anyRowChanged?: Node;
  /**
   * Counts the writes to all rows, so that a run can depend on this one fact instead of each row.
   */
  declare readonly writeCounter?: Fact;
  /** A node whose value is all the rows of a compound fact, as a Map. */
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

  /** The value to show in messages and tools. */
  get shown(): unknown {
    return visible(this.stored);
  }

  /** Sets the value, with no validation and no journal entry. Listeners are queued, not run. */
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

  /**
   * Drops an absent row from its table, unless the row is in use or has a write that can be undone.
   */
  release?(): void;
  /** Keeps a row from being dropped, until the returned function is called. */
  hold?(): () => void;

  /** Returns a view of this fact whose reads and writes go through `access`. */
  bind?(access?: Access): unknown;
  /** Turns a write of the whole value into writes of parts. */
  split?(value: unknown, write: Write): void;
  /** The whole value without the open writes that are `hidden`. It is `stored` if there are none. */
  settled?(hidden: Hidden | undefined, valueOfPart: (part: Fact) => unknown): unknown;
  /** Creates the recorder that keeps this fact's rows in a `SnapshotStore`. */
  rowRecorder?(makeRecord: RecordMaker): RowRecorder;
}

/** Converts a stored value to what readers see: `UNSET` becomes `undefined`. */
export function visible(stored: unknown): unknown {
  return stored === UNSET ? undefined : stored;
}

/** Returns the facts that own some of `nodes`, and skips the other nodes. */
export function factsAmong(nodes: Node[]): Fact[] {
  return nodes.map((node) => node.owner).filter((owner) => owner instanceof Fact);
}
