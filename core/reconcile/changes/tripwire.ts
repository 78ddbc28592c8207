import type { Fact, Writer } from "../../graph/mod.ts";
import { Bag } from "../bag.ts";
import type { Author, Use } from "../rules.ts";
import { trippedWires } from "./review.ts";

/** The one who keeps a note. */
export interface Keeper {
  /** Whether its run is in flight, and may be relying on what it wrote. */
  readonly mayHoldClaim: boolean;
  /** The fact has changed. The graph is in mid-update, so this may only see to a review. */
  alert(): void;
  /** The change is being reviewed. */
  notice(note: Note, by: Writer): void;
  /** Another run's claim on the fact has ended. */
  released(note: Note): void;
}

/** What one run knows of one fact. */
export class Note implements Use {
  readonly keeper: Keeper;
  readonly fact: Fact;
  /** Its keeper's note before. */
  readonly previous: Note | undefined;
  slot = 0;
  /** Whether the run's constraint read the fact. */
  isInput = false;
  isRead = false;
  isWritten = false;
  isFlag = false;
  /** Whether what the run wrote has been undone, so that its next write is a first one again. */
  isUndone = false;
  changedBy: Author | undefined;
  start: unknown;
  first: unknown;
  last: unknown;
  own: unknown;
  /** The value at the last review. */
  seen: unknown;

  constructor(keeper: Keeper, fact: Fact, previous: Note | undefined) {
    this.keeper = keeper;
    this.previous = previous;
    this.fact = fact;
    this.start = this.seen = this.own = fact.node.value;
    tripwireOf(fact).add(this);
  }
}

/** The notes on one fact, which it tells of the fact's changes. */
class Tripwire extends Bag<Note> {
  /** How many runs in flight have written the fact as an input of their own. */
  #claims = 0;
  #isTripped = false;

  get isUnderClaim(): boolean {
    return this.#claims > 0;
  }

  notify(): void {
    if (this.#isTripped || this.items.length === 0) return;
    this.#isTripped = true;
    trippedWires.push(this);
    for (const note of this.items) note.keeper.alert();
  }

  review(by: Writer): void {
    const { items } = this;
    this.#isTripped = false;
    if (items.length === 1) return items[0].keeper.notice(items[0], by);
    for (const note of items.slice()) note.keeper.notice(note, by);
  }

  claim(): void {
    this.#claims++;
  }

  /** Ends the claim of the run that keeps `own`. */
  unclaim(own: Note): void {
    this.#claims--;
    if (this.items.length === 1 && this.items[0] === own) return;
    for (const note of this.items.slice()) note.keeper.released(note);
  }

  override remove(note: Note): void {
    super.remove(note);
    const { fact } = note;
    if (!fact.release || this.items.length > 0) return;
    fact.watcher = undefined;
    fact.release();
  }
}

/** A fact's tripwire, which is made if there is none. */
export function tripwireOf(fact: Fact): Tripwire {
  return (fact.watcher ??= new Tripwire()) as Tripwire;
}
