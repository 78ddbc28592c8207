import {
  factsAmong,
  LOOP_LIMIT,
  loopError,
  sameValue,
  skip,
  sourcesOf,
  suspectOf,
  suspend,
} from "../graph/mod.ts";
import { fastLoopError, LONG_CHAIN, schedulerOf, TokenBucket } from "../scheduler/mod.ts";
import { afterAnyWait, type Cancel } from "../timer.ts";
import { type Chain, currentChain, isLateWrite } from "./chain.ts";
import type { Effect } from "./effect.ts";

/** An effect may wake itself this often, as one that tidies its own input does, and be no loop. */
const FREE_ROUNDS = 2;

/** R9, L1: stops an effect that keeps waking itself, or slows one that really waits each time. */
export class EffectLoopGuard {
  /** Whether the last run returned its cleanup at once, as one that sets a timer does. */
  hasCleanup = false;
  /** The chain of the write that woke the effect, and whether that write came after an `await`. */
  #chain: Chain | undefined;
  #isLate = false;
  #tokens: TokenBucket | undefined;
  #cancelProbe: Cancel | undefined;
  #cancelPause: Cancel | undefined;
  #hasWaited = false;
  #lastInputs: unknown[] | undefined;

  /** Notes who is waking the effect. */
  wake(): void {
    this.#chain = currentChain;
    this.#isLate = isLateWrite;
  }

  /** Gives the chain for the effect to run with now. Otherwise the effect is skipped, or joins `due` later. */
  admit(effect: Effect, due: Effect[]): Chain | undefined {
    const { node, runtime } = effect;
    const chain: Chain = new Map(this.#chain);
    this.#cancelPause?.();
    // A real wait ends the count towards stopping the loop, which can still be slowed.
    if (this.#hasWaited) chain.forEach((n, node) => chain.set(node, Math.min(n, FREE_ROUNDS)));
    const count = (chain.get(node) ?? 0) + 1;
    chain.set(node, count);
    if (count > LOOP_LIMIT) {
      const error = loopError("effects", [...chain].map(([node, n]) => suspectOf(node, n)));
      this.#chain = undefined;
      this.#tokens = undefined;
      skip(node);
      runtime.errors.reportThrown("effect", effect.id, error);
      return;
    }
    const isRepeat = count > FREE_ROUNDS && this.#isLate && !this.#isTicking(effect);
    if (isRepeat && this.#throttles(effect, chain, due)) return;
    this.#chain = undefined;
    this.#hasWaited = false;
    if (count === LONG_CHAIN) {
      this.#cancelProbe?.();
      this.#cancelProbe = afterAnyWait(runtime.clock, () => {
        this.#hasWaited = true;
      });
    }
    return chain;
  }

  stop(): void {
    this.#cancelProbe?.();
    this.#cancelPause?.();
  }

  /** A countdown or an animation moves on in each round. A load that wakes itself does not. */
  #isTicking(effect: Effect): boolean {
    if (!this.hasCleanup) return false;
    const before = this.#lastInputs;
    this.#lastInputs = factsAmong(sourcesOf(effect.node)).map((fact) => fact.node.value);
    return !sameValue(before, this.#lastInputs);
  }

  /** Takes a token for a repeat, or else has the effect wait for one and says so. */
  #throttles(effect: Effect, chain: Chain, due: Effect[]): boolean {
    const { runtime } = effect;
    this.#tokens ??= new TokenBucket();
    const waitMs = this.#tokens.take(runtime.clock.now());
    if (waitMs === 0) return false;
    this.#hasWaited = true;
    suspend(effect.node);
    this.#cancelPause = schedulerOf(runtime).after(waitMs, () => {
      due.push(effect);
      schedulerOf(runtime).schedule();
    });
    if (this.#tokens.isReported) return true;
    this.#tokens.isReported = true;
    const suspects = [...chain].map(([node, n]) => suspectOf(node, n > 1 ? LOOP_LIMIT : 0));
    runtime.errors.reportThrown("effect", effect.id, fastLoopError("effects", suspects));
    return true;
  }
}
