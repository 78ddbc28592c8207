import {
  factsAmong,
  LOOP_LIMIT,
  loopError,
  type Node,
  sameValue,
  sourcesOf,
  suspectOf,
} from "../graph/mod.ts";
import { fastLoopError, LONG_CHAIN, TokenBucket } from "../scheduler/mod.ts";
import { afterAnyWait, type Cancel, type Clock } from "../timer.ts";
import { type Chain, currentChain, isLateWrite } from "./chain.ts";

/** An effect may wake itself this often, as one that tidies its own input does, and be no loop. */
const FREE_ROUNDS = 2;

/** Whether an effect may run: now, with that `chain`; after `waitMs`; or, with neither, not at all. */
export interface Decision {
  chain?: Chain;
  waitMs?: number;
  error?: Error;
}

/** R9, L1: stops an effect that keeps waking itself, or slows one that really waits each time. */
export class EffectLoopGuard {
  /** Whether the last run returned its cleanup at once, as one that sets a timer does. */
  mayHaveTimer = false;
  readonly #node: Node;
  readonly #clock: Clock;
  /** The chain of the write that woke the effect, and whether that write came after an `await`. */
  #chain: Chain | undefined;
  #isLate = false;
  #tokens: TokenBucket | undefined;
  #cancelProbe: Cancel | undefined;
  #hasWaited = false;
  #lastInputs: unknown[] | undefined;

  constructor(node: Node, clock: Clock) {
    this.#node = node;
    this.#clock = clock;
  }

  /** Notes who is waking the effect. */
  wake(): void {
    this.#chain = currentChain;
    this.#isLate = isLateWrite;
  }

  decide(): Decision {
    const chain: Chain = new Map(this.#chain);
    // A real wait ends the count towards stopping the loop, which can still be slowed.
    if (this.#hasWaited) chain.forEach((n, node) => chain.set(node, Math.min(n, FREE_ROUNDS)));
    const count = (chain.get(this.#node) ?? 0) + 1;
    chain.set(this.#node, count);
    if (count > LOOP_LIMIT) {
      this.#chain = undefined;
      this.#tokens = undefined;
      return { error: loopError("effects", [...chain].map(([node, n]) => suspectOf(node, n))) };
    }
    const isRepeat = count > FREE_ROUNDS && this.#isLate && !this.#isTicking();
    const delay = isRepeat && this.#throttle(chain);
    if (delay) return delay;
    this.#chain = undefined;
    this.#hasWaited = false;
    if (count === LONG_CHAIN) {
      this.stop();
      this.#cancelProbe = afterAnyWait(this.#clock, () => {
        this.#hasWaited = true;
      });
    }
    return { chain };
  }

  stop(): void {
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
  }

  /** A countdown or an animation moves on in each round. A load that wakes itself does not. */
  #isTicking(): boolean {
    if (!this.mayHaveTimer) return false;
    const before = this.#lastInputs;
    this.#lastInputs = factsAmong(sourcesOf(this.#node)).map((fact) => fact.node.value);
    return !sameValue(before, this.#lastInputs);
  }

  #throttle(chain: Chain): Decision | undefined {
    this.#tokens ??= new TokenBucket();
    const waitMs = this.#tokens.take(this.#clock.now());
    if (waitMs === 0) return;
    this.#hasWaited = true;
    if (this.#tokens.isReported) return { waitMs };
    this.#tokens.isReported = true;
    const suspects = [...chain].map(([node, n]) => suspectOf(node, n > 1 ? LOOP_LIMIT : 0));
    return { waitMs, error: fastLoopError("effects", suspects) };
  }
}
