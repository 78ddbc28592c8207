import type { Reconciler } from "../reconciler.ts";
import { actAs, review, type Writer } from "../../graph/mod.ts";
import { react, reviews } from "../changes/review.ts";
import { after, type Cancel, timeoutError } from "../../timer.ts";
import type { Outcome } from "../../task/mod.ts";

/** What an answer comes to. */
export interface Conclusion {
  /** Carries it out, when its turn has come. */
  act(): void;
  /** Whether the answers before it can still make a difference. */
  isAfterOthers?: boolean;
}

/** The constraint that asks. */
export interface Asker {
  readonly label: string;
  /** A question has been added, or has had its turn. */
  asks(delta: 1 | -1): void;
}

interface Turn {
  /** Whose change is being asked about: the answer is put down to them. */
  readonly by: Writer;
  /** The review that saw that change. */
  readonly asOf: number;
  readonly isQuestion: boolean;
  /** Absent until the question is answered. */
  act: (() => void) | undefined;
  cancelTimeout?: Cancel;
}

function ignore(): void {}

/**
 * What an async `when` has been asked, and what waits for its answers, in the order in which it all
 * happened. Each answer takes effect in that order and in the name of the writer whose change it is
 * about, so the outcomes are those of a sync `when`, only later.
 */
export class Questions {
  /** While an answer is being acted on, the review that it is about. */
  asOf: number | undefined;
  readonly #host: Reconciler;
  readonly #asker: Asker;
  readonly #turns: Turn[] = [];
  #isPlaying = false;

  constructor(host: Reconciler, asker: Asker) {
    this.#host = host;
    this.#asker = asker;
  }

  get isOpen(): boolean {
    return this.#turns.some((turn) => turn.isQuestion);
  }

  /** Whether an open question is about a change by a writer who passes `test`. */
  isAbout(test: (by: Writer) => unknown): boolean {
    return this.#turns.some((turn) => turn.isQuestion && test(turn.by));
  }

  /** Waits up to `ms` for `answer`. `conclude` is also told whether no question has come since. */
  ask(
    by: Writer,
    answer: PromiseLike<unknown>,
    ms: number,
    conclude: (outcome: Outcome, isLatest: boolean) => Conclusion | undefined,
  ): void {
    const turn = this.#add(by, true, undefined);
    // The review comes first, since a change that it finds makes this answer an outdated one.
    const hear = (outcome: Outcome) =>
      react(() => {
        if (turn.act) return;
        const isLatest = this.#turns.findLast(({ isQuestion }) => isQuestion) === turn;
        const conclusion = conclude(outcome, isLatest);
        if (isLatest && !conclusion?.isAfterOthers) this.#giveUp();
        turn.cancelTimeout!();
        turn.act = conclusion?.act ?? ignore;
        this.#play();
      });
    turn.cancelTimeout = after(this.#host.clock, ms, () => {
      hear({ error: timeoutError(`Constraint "${this.#asker.label}"`, ms) });
    });
    answer.then((value) => hear({ value }), (error) => hear({ error }));
  }

  /** Adds an answer that was there at once, behind the questions that are open. */
  tell(by: Writer, { act, isAfterOthers }: Conclusion): void {
    if (!isAfterOthers) this.#giveUp();
    this.#add(by, true, act);
    // This is called in a review, and each turn needs one of its own.
    this.#host.scheduler.defer(() => react(() => this.#play()));
  }

  /** Calls `fn` once the questions so far have had their turn. */
  inTurn(fn: () => void): void {
    if (!this.isOpen) fn();
    else this.#add(undefined, false, fn);
  }

  /** Stops waiting for any answer. */
  abandon(): void {
    this.#giveUp();
    for (const turn of this.#turns) if (turn.isQuestion) turn.act = ignore;
    this.#play();
  }

  #add(by: Writer, isQuestion: boolean, act: Turn["act"]): Turn {
    const turn = { by, asOf: reviews, isQuestion, act };
    this.#turns.push(turn);
    if (isQuestion) this.#count(1);
    return turn;
  }

  #count(delta: 1 | -1): void {
    this.#host.runtime.busy += delta;
    this.#host.openConditions += delta;
    this.#asker.asks(delta);
  }

  #giveUp(): void {
    for (const turn of this.#turns) {
      turn.cancelTimeout?.();
      turn.act ??= ignore;
    }
  }

  #play(): void {
    if (this.#isPlaying) return;
    this.#isPlaying = true;
    try {
      while (this.#turns[0]?.act) {
        const { by, asOf, isQuestion, act } = this.#turns.shift()!;
        actAs(by);
        if (isQuestion) this.#count(-1);
        this.asOf = asOf;
        act!();
        this.asOf = undefined;
        review();
      }
    } finally {
      this.#isPlaying = false;
      this.#host.scheduler.schedule();
    }
  }
}
