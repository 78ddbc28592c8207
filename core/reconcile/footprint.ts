import { Fact } from "../graph/fact.ts";
import { forEachSource } from "../graph/node.ts";
import { sameValue } from "../graph/value_key.ts";
import type { Constraint } from "./constraint.ts";
import type { Reconciler } from "./reconciler.ts";
import { type Party, trippedWires, type Writer } from "./changes/review.ts";
import { Table } from "./table.ts";
import type { Work } from "./work.ts";

/** What a run knows of one fact. */
export interface Note {
  readonly footprint: Footprint;
  readonly fact: Fact;
  /** Its place on the fact's tripwire. */
  slot: number;
  /** Whether its constraint read the fact. */
  readonly input: boolean;
  /** Whether the run read it. */
  read: boolean;
  /** The value when the run began. */
  readonly start: unknown;
  /** The value at the last review. */
  seen: unknown;
  /** The value, leaving out what runs of other constraints did to it. */
  own: unknown;
  /** Whether such a run has changed it. */
  foreign: boolean;
  /** Whether this run wrote it, and the first and last value that it wrote. */
  written: boolean;
  first: unknown;
  last: unknown;
}

/** Tells the notes on one fact of its changes. */
class Tripwire {
  /** In no order. A Set would cost a tenth of a whole run. */
  readonly notes: Note[] = [];
  /** How many runs in flight have written the fact as an input of their own. */
  claims = 0;
  #tripped = false;

  add(note: Note): void {
    note.slot = this.notes.push(note) - 1;
  }

  remove(note: Note): void {
    const { notes } = this;
    if (notes[note.slot] !== note) return;
    const last = notes.pop()!;
    if (last !== note) notes[last.slot = note.slot] = last;
  }

  trip(): void {
    if (this.#tripped || this.notes.length === 0) return;
    this.#tripped = true;
    trippedWires.push(this);
    for (const note of this.notes) note.footprint.reconciler.schedule();
  }

  review(by: Writer): void {
    this.#tripped = false;
    for (const note of this.notes.slice()) note.footprint.notice(note, by);
  }
}

function factOf(note: Note): Fact {
  return note.fact;
}

/**
 * Whether a fact is as it was. A failed load has made no progress by putting back a new empty list,
 * or by lowering a flag that was never set.
 */
function isBack(value: unknown, before: unknown): boolean {
  return before === undefined && value === false || sameValue(value, before);
}

function tripwireOf(fact: Fact): Tripwire {
  return (fact.tripwire ??= new Tripwire()) as Tripwire;
}

/**
 * The facts that matter to a run, and what has happened to them. It outlives the run for as long as
 * requirements are parked on it, and decides when they wake.
 */
export class Footprint {
  readonly reconciler: Reconciler;
  readonly party: Party;
  readonly notes = new Table(factOf);
  /** While the run is in flight, hears of each change that someone else makes. */
  run: { readonly mayHoldClaim: boolean; disturb(note: Note): void } | undefined;
  /** Whether someone who is not a run has changed an input. */
  touched = false;
  /** An input that someone else changed after the run had read it. */
  outdated: Fact | undefined;
  #parked: Set<Work> | undefined;

  constructor(reconciler: Reconciler, party: Party) {
    this.reconciler = reconciler;
    this.party = party;
    // The same facts as `constraint.inputs`, without the lists that it would make for every run.
    for (const { node } of party as Constraint[]) {
      forEachSource(node, ({ owner }) => owner instanceof Fact && this.note(owner, true));
    }
  }

  /** The note on a fact, which is made if there is none. */
  note(fact: Fact, input: boolean): Note {
    let note = this.notes.get(fact);
    if (note) return note;
    const { value } = fact.node;
    note = {
      footprint: this,
      fact,
      slot: 0,
      input,
      read: false,
      start: value,
      seen: value,
      own: value,
      foreign: false,
      written: false,
      first: undefined,
      last: undefined,
    };
    this.notes.add(note);
    tripwireOf(fact).add(note);
    return note;
  }

  /** Records the run's write to one of its inputs. */
  wrote(note: Note, value: unknown): void {
    if (!note.written) {
      note.written = true;
      note.first = value;
      tripwireOf(note.fact).claims++;
    }
    note.last = value;
  }

  /** What the run's writes to its inputs came to: nothing, no net change, or a change. */
  get effect(): "none" | "reverted" | "progress" {
    let effect: "none" | "reverted" = "none";
    for (const note of this.notes.values()) {
      if (!note.written) continue;
      if (!isBack(note.last, note.start)) return "progress";
      effect = "reverted";
    }
    return effect;
  }

  /** Whether another run is using an input that this one has written too, such as a shared flag. */
  get isContested(): boolean {
    return [...this.notes.values()].some((own) =>
      own.written && tripwireOf(own.fact).notes
        .some((note) => note !== own && note.written && note.footprint.run?.mayHoldClaim)
    );
  }

  notice(note: Note, by: Writer): void {
    const { value } = note.fact.node;
    if (Object.is(value, note.seen)) return;
    note.seen = value;
    if (by === this.party || by?.some((constraint) => this.party.includes(constraint))) {
      note.own = value;
      return;
    }
    if (note.input) {
      if (by) note.foreign = true;
      else this.touched = true;
      if (note.read) this.outdated = note.fact;
    }
    this.run?.disturb(note);
    this.#wakeFor(note);
  }

  /** Marks the end of the run: what it hid is final, and what waited on its claim is decided. */
  close(): void {
    this.run = undefined;
    for (const { fact, written } of this.notes.values()) {
      if (!written) continue;
      const tripwire = tripwireOf(fact);
      fact.tap(fact.stored);
      if (--tripwire.claims > 0) continue;
      for (const note of tripwire.notes.filter((each) => each.footprint.#parked)) {
        note.footprint.#wakeFor(note);
      }
    }
    this.#releaseIfUnused();
  }

  hold(work: Work): void {
    (this.#parked ??= new Set()).add(work);
  }

  letGo(work: Work): void {
    this.#parked!.delete(work);
    this.#releaseIfUnused();
  }

  /** Wakes what is parked if someone else changed an input during the run. */
  wakeIfChanged(): void {
    if (this.#parked) { for (const note of this.notes.values()) this.#wakeFor(note); }
  }

  #wakeFor({ fact, foreign, own }: Note): void {
    if (!this.#parked?.size) return;
    // Another run's claim is judged by what it leaves, so that runs sharing a flag stay parked.
    const changed = this.touched ||
      foreign && tripwireOf(fact).claims === 0 && !isBack(fact.node.value, own);
    if (changed) { for (const work of this.#parked) this.restart(work); }
  }

  /** Queues a requirement again. If what stands in for its payload changed, it is a new request. */
  restart(work: Work): void {
    if (this.outdated && hasNoPayload(work)) work.key = undefined;
    work.enqueue();
  }

  #releaseIfUnused(): void {
    if (this.run || this.#parked?.size) return;
    for (const note of this.notes.values()) {
      const { fact } = note;
      const tripwire = tripwireOf(fact);
      tripwire.remove(note);
      if (!fact.release || tripwire.notes.length > 0) continue;
      fact.tripwire = undefined;
      fact.release();
    }
  }
}

/** Whether a requirement is nothing but its type. */
export function hasNoPayload(work: Work): boolean {
  return Object.keys(work.requirement).length === 1;
}
