import type { Reconciler } from "../reconciler.ts";
import { Fact, forEachSource, visible, type WriteOwner, type Writer } from "../../graph/mod.ts";
import { NOTHING } from "../bag.ts";
import {
  areFlags,
  type Author,
  effectOf,
  type Ending,
  isTakenBack,
  type Use,
  wakes,
} from "../rules.ts";
import { followsMoment, Moment } from "../../scheduler/mod.ts";
import { type Keeper, Note, tripwireOf } from "./tripwire.ts";

type Party = readonly WriteOwner[];

/** The run that a footprint is of. */
export interface Walker {
  readonly mayHoldClaim: boolean;
  /** Someone else has changed a fact of the footprint. */
  disturb(use: Use, author: Author): void;
  /** Another run that had written the same input is over. */
  turnEnded(): void;
}

/** A requirement that is parked on a footprint. */
export interface Sleeper {
  /** `isOutdated` says that an input which the run had read is among what changed. */
  wake(isOutdated: boolean): void;
}

/**
 * How many notes on rows the runs of one constraint keep between them. Past that, a table's tally
 * stands in for its rows, or a list that reads n rows to want n requirements would keep n² notes.
 */
const MAX_ROW_NOTES = 20_000;

/** Up to this many notes, a search is quicker than hashing. */
const FEW = 8;

/**
 * The facts that matter to a run, and what has happened to them. It outlives the run for as long as
 * requirements are parked on it, and tells them when to wake.
 */
export class Footprint implements Keeper {
  readonly party: Party;
  /** An input that someone else changed after the run had read it. */
  outdatedInput: Fact | undefined;
  /** The same, of any fact that the run follows. */
  outdatedRead: Fact | undefined;
  readonly #host: Reconciler;
  /** The notes, as a chain from the latest back, and by fact once there are many. */
  #latest: Note | undefined;
  #count = 0;
  #byFact: Map<Fact, Note> | undefined;
  #written: Note[] | undefined;
  #walker: Walker | undefined;
  #sleepers: Set<Sleeper> | undefined;
  #followsTime = false;
  /** In a batch that is for several constraints, the inputs of each. */
  #shares: Map<WriteOwner, Note[]> | undefined;

  /** It follows nothing until it is told to. */
  constructor(host: Reconciler, party: Party, walker?: Walker) {
    this.#host = host;
    this.party = party;
    this.#walker = walker;
    if (party.length > 1) this.#shares = new Map();
  }

  get mayHoldClaim(): boolean {
    return !!this.#walker?.mayHoldClaim;
  }

  get inputs(): Note[] {
    const notes: Note[] = [];
    for (let note = this.#latest; note; note = note.previous) if (note.isInput) notes.push(note);
    return notes.reverse();
  }

  get effect(): Ending["effect"] {
    return effectOf(this.#written ?? NOTHING);
  }

  /** Whether the run has changed an input of a constraint that asked about a time. */
  get hasStamped(): boolean {
    return this.#followsTime && this.effect === "progress";
  }

  /** Whether another run is using an input that this one has written too. */
  get isContested(): boolean {
    return !!this.#written?.some((own) =>
      tripwireOf(own.fact).items.some((n) => n !== own && n.isWritten && n.keeper.mayHoldClaim)
    );
  }

  /** Whether an input has changed since the last review. */
  get hasNews(): boolean {
    return this.inputs.some(({ fact, seen }) => !Object.is(fact.node.value, seen));
  }

  /** Takes the inputs that `principal` has now as its own. */
  follow(principal: WriteOwner & { emitted?: readonly unknown[] }): this {
    if (principal.node === undefined) return this;
    const share = this.#shares && this.#shares.set(principal, []).get(principal);
    let rowsLeft = MAX_ROW_NOTES / (principal.emitted?.length || 1);
    let tally: Fact | undefined;
    forEachSource(principal.node, ({ owner }) => {
      if (owner instanceof Moment) this.#followsTime = true;
      if (!(owner instanceof Fact)) return;
      const standIn = owner.parent && --rowsLeft < 0 ? owner.parent.tally : undefined;
      if (standIn && tally === (tally = standIn)) return;
      const note = this.note(standIn ?? owner, true);
      share?.push(note);
    });
    return this;
  }

  /** The note on a fact, if it has one. */
  find(fact: Fact): Note | undefined {
    if (this.#byFact) return this.#byFact.get(fact);
    for (let note = this.#latest; note; note = note.previous) if (note.fact === fact) return note;
  }

  /** The note on a fact that is about to be written. A row is an input if what changes with it is one. */
  findForWrite(fact: Fact, via: Fact | undefined): Note | undefined {
    const isInput = fact.parent && (via && this.find(via)?.isInput || this.#tallyOf(fact));
    return isInput ? this.note(fact, true) : this.find(fact);
  }

  /** The note on a fact, which is made if there is none. */
  note(fact: Fact, isInput: boolean): Note {
    const note = this.find(fact) ?? this.#add(fact);
    note.isInput ||= isInput;
    return note;
  }

  /** Records that the run has read a fact. One that is no input is followed only if `always`. */
  read(fact: Fact, always: boolean): void {
    const note = always ? this.note(fact, false) : this.find(fact) ?? this.#tallyOf(fact);
    if (note) note.isRead = true;
  }

  /** Records the run's write to one of its inputs. */
  wrote(note: Note, stored: unknown): void {
    // A note has values as they are read, so that a row which is deleted again is back as it was.
    const value = visible(stored);
    if (!note.isWritten) {
      note.isWritten = true;
      note.first = value;
      if (this.#written) this.#written.push(note);
      else this.#written = [note];
      tripwireOf(note.fact).claim();
    }
    if (note.isUndone) note.first = value;
    note.isUndone = false;
    note.last = value;
  }

  /** Records that an attempt's writes have been undone, though the run goes on. */
  undid(): void {
    for (const note of this.#written ?? []) {
      note.last = note.own;
      note.isUndone = true;
    }
  }

  /** Records that the writes so far have made a claim, by what they told those who wanted `works`. */
  claimed(clock: { now(): number }, works: readonly { lastMover: WriteOwner }[]): void {
    if (!this.#followsTime) return;
    const written = this.#written ?? [];
    const waits = works.some(({ lastMover }) => followsMoment(lastMover, clock.now()));
    if (!areFlags(written, waits, clock.now())) return;
    for (const note of written) note.isFlag = true;
  }

  /** Whether a claimed run's write to a fact goes when the run has failed for good. */
  isTakenBack(fact: Fact): boolean {
    const note = this.find(fact);
    return !!note && isTakenBack(note, this.#followsTime);
  }

  /** Forgets that anyone who is not a run has changed an input. */
  forgive(): void {
    for (const note of this.inputs) if (note.changedBy === "outside") note.changedBy = undefined;
  }

  alert(): void {
    this.#host.scheduler.schedule();
  }

  notice(note: Note, by: Writer): void {
    const { value } = note.fact.node;
    if (Object.is(value, note.seen)) return;
    note.seen = value;
    if (by === this.party || by?.some((principal) => this.party.includes(principal))) {
      note.own = value;
      return;
    }
    const author = by ? "run" : "outside";
    if (note.isInput && note.changedBy !== "outside") note.changedBy = author;
    if (note.isRead) this.outdatedRead = note.fact;
    if (note.isRead && note.isInput) this.outdatedInput = note.fact;
    this.#walker?.disturb(note, author);
    this.reconsider(note);
  }

  released(note: Note): void {
    if (note.isWritten) this.#walker?.turnEnded();
    this.reconsider(note);
  }

  reconsider(note: Note): void {
    if (!this.#sleepers?.size) return;
    const { fact } = note;
    if (!wakes(note, fact.node.value, tripwireOf(fact).isUnderClaim)) return;
    for (const sleeper of this.#sleepers) sleeper.wake(!!this.outdatedInput);
  }

  /** Wakes what is parked if someone else changed an input during the run. */
  wakeIfChanged(): void {
    for (const note of this.inputs) this.reconsider(note);
  }

  /** What a requirement of `principal` is parked on, so that a batch's members wake one by one. */
  shareOf(principal: WriteOwner): Footprint {
    const notes = this.#shares?.get(principal);
    return notes ? this.#copy([principal], notes) : this;
  }

  /** A footprint that follows `principal` as well, for one requirement that has passed to it. */
  passedTo(principal: WriteOwner): Footprint {
    return this.#copy(this.party, this.inputs).follow(principal);
  }

  #copy(party: Party, notes: Note[]): Footprint {
    const share = new Footprint(this.#host, party);
    for (const { fact, isRead, changedBy, own, seen } of notes) {
      Object.assign(share.note(fact, true), { isRead, changedBy, own, seen });
      if (isRead && changedBy) share.outdatedInput = fact;
    }
    return share;
  }

  /** Marks the end of the run: what it hid is final, and what waited on its claim is decided. */
  close(): void {
    this.#walker = undefined;
    for (const note of this.#written ?? NOTHING) {
      note.fact.tap(note.fact.stored);
      tripwireOf(note.fact).unclaim(note);
    }
    this.#releaseIfUnused();
  }

  hold(sleeper: Sleeper): void {
    (this.#sleepers ??= new Set()).add(sleeper);
  }

  letGo(sleeper: Sleeper): void {
    this.#sleepers!.delete(sleeper);
    this.#releaseIfUnused();
  }

  #add(fact: Fact): Note {
    const latest = this.#latest = new Note(this, fact, this.#latest);
    if (++this.#count <= FEW) return latest;
    if (this.#byFact) this.#byFact.set(fact, latest);
    else {
      this.#byFact = new Map();
      for (let note: Note | undefined = latest; note; note = note.previous) {
        this.#byFact.set(note.fact, note);
      }
    }
    return latest;
  }

  #tallyOf({ parent }: Fact): Note | undefined {
    return parent?.tally && this.find(parent.tally);
  }

  #releaseIfUnused(): void {
    if (this.#walker || this.#sleepers?.size) return;
    for (let note = this.#latest; note; note = note.previous) tripwireOf(note.fact).remove(note);
  }
}
