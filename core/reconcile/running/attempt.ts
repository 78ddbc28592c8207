import {
  type Access,
  actAs,
  batch,
  checkWrite,
  type Fact,
  LongJournal,
  review,
  writer,
} from "../../graph/mod.ts";
import type { Footprint } from "../changes/footprint.ts";
import { endReaction, startReaction } from "../changes/review.ts";
import { followsReads, type Standing } from "../rules.ts";

/** What an attempt knows of its run. */
export interface Attempter extends Standing {
  readonly footprint: Footprint;
  readonly writer: unknown;
  readonly works: readonly { readonly id: string }[];
  /** Whether its write to `fact` is part of a claim that snapshots must not see. */
  hides(fact: Fact): boolean;
  /** The attempt is about to write. */
  writes(): void;
  /** The resolver has tried to write after it had returned. */
  wroteLate(fact: Fact): void;
}

/** One call of a resolver: its signal, and the writes that it may have to take back. */
export class Attempt extends LongJournal implements Access {
  readonly run: Attempter;
  readonly number: number;
  /** The attempt before. */
  readonly earlier: Attempt | undefined;
  /** A doomed one is about to be cancelled, unless it turns out to have ended already. */
  #state: "live" | "doomed" | "returned" | "over" = "live";
  #controller: AbortController | undefined;
  #abortion: [reason: unknown] | undefined;

  constructor(run: Attempter, earlier: Attempt | undefined, number = (earlier?.number ?? 0) + 1) {
    super();
    this.run = run;
    this.earlier = earlier;
    this.number = number;
  }

  /** Whether it has yet to end. */
  get live(): boolean {
    return this.#state === "live" || this.#state === "doomed";
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#abortion) this.#controller.abort(this.#abortion[0]);
    return this.#controller.signal;
  }

  /** Drops its writes from now on. */
  end(state: "doomed" | "returned" | "over"): void {
    this.#state = state;
  }

  abort(reason?: unknown): void {
    this.#abortion ??= [reason];
    this.#controller?.abort(reason);
  }

  override hides(fact: Fact): boolean {
    return this.run.hides(fact);
  }

  hasInput(fact: Fact): boolean {
    return !!this.run.footprint.find(fact)?.isInput;
  }

  noteRead(fact: Fact): void {
    if (this.live) this.run.footprint.read(fact, followsReads(this.run));
  }

  /** Writes a fact, unless the changes so far turn out to have ended this attempt. */
  tryWrite(fact: Fact, value: unknown, via?: Fact): void {
    const { run } = this;
    if (this.#state === "returned") return run.wroteLate(fact);
    if (this.#state !== "live") return;
    if (fact.split) {
      checkWrite(fact, value);
      return batch(() => fact.split!(value, this.tryWrite.bind(this)));
    }
    const { footprint } = run;
    const note = footprint.findForWrite(fact, via);
    startReaction();
    try {
      // Writing an input could erase a change that no review has seen yet: this run's own claim or,
      // if this run is no longer wanted, the result of the one that took its place.
      if (writer !== footprint.party || note && (note.isWritten || !run.isWanted)) review();
      if (this.#state !== "live") return;
      checkWrite(fact, value);
      actAs(footprint.party);
      if (note?.isInput) footprint.wrote(note, value);
      run.writes();
      this.write(fact, value);
    } finally {
      endReaction();
    }
  }

  /** Takes back its writes and then those of the earlier attempts, or `only` those to some facts. */
  undoAll(only?: (fact: Fact) => boolean): void {
    this.undo(only);
    for (let at = this.earlier; at; at = at.earlier) at.undo(only);
  }

  /** Makes its writes and those of the earlier attempts final. */
  commitAll(): void {
    this.commit();
    for (let at = this.earlier; at; at = at.earlier) at.commit();
  }

  /** Makes its writes so far final, unless it has ended. Says whether it has not. */
  keepWrites(): boolean {
    review();
    if (this.#state !== "live") return false;
    const written: Fact[] = [];
    // A filter that lets nothing through sees each fact, and undoes none.
    this.undo((fact) => !written.push(fact));
    this.commit();
    for (const fact of written) fact.tap(fact.stored);
    return true;
  }
}
