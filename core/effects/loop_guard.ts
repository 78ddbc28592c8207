import {
  factsAmong,
  LOOP_LIMIT,
  loopError,
  type Node,
  sameValue,
  sourcesOf,
  suspectOf,
} from "../graph/mod.ts";
import { Allowance, fastLoopError, LONG } from "../scheduler/mod.ts";
import { afterAnyWait, type Cancel, type Clock } from "../timer.ts";
import { isBelated, type Trail, writing } from "./trail.ts";

/** An effect may wake itself this often, as one that tidies its own input does, and be no loop. */
const SETTLING = 2;

/** May an effect run? With the trail for the run, after a wait, or not at all. */
export type Leave = { trail: Trail } | { wait?: number; error?: Error };

/** R9, L1: stops an effect that keeps waking itself, or slows it if it really waits each time. */
export class LoopGuard {
  /** Whether the last run returned its cleanup at once, as one that sets a timer does. */
  mayHaveTimer = false;
  readonly #node: Node;
  readonly #clock: Clock;
  #trail: Trail | undefined;
  #isBelated = false;
  #allowance: Allowance | undefined;
  #cancelProbe: Cancel | undefined;
  #hasWaited = false;
  #lastInputs: unknown[] | undefined;

  constructor(node: Node, clock: Clock) {
    this.#node = node;
    this.#clock = clock;
  }

  /** Notes who is waking the effect. */
  woken(): void {
    this.#trail = writing;
    this.#isBelated = isBelated;
  }

  ask(): Leave {
    const trail: Trail = new Map(this.#trail);
    // A real wait ends the count towards stopping it. That it is in a loop is remembered.
    if (this.#hasWaited) trail.forEach((n, node) => trail.set(node, Math.min(n, SETTLING)));
    const count = (trail.get(this.#node) ?? 0) + 1;
    trail.set(this.#node, count);
    if (count > LOOP_LIMIT) {
      this.#trail = this.#allowance = undefined;
      return { error: loopError("effects", [...trail].map(([node, n]) => suspectOf(node, n))) };
    }
    const held = count > SETTLING && this.#isBelated && !this.#isTicking() && this.#pace(trail);
    if (held) return held;
    this.#trail = undefined;
    this.#hasWaited = false;
    if (count === LONG) {
      this.stop();
      this.#cancelProbe = afterAnyWait(this.#clock, () => this.#hasWaited = true);
    }
    return { trail };
  }

  stop(): void {
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
  }

  /** A countdown or an animation moves on in each round. A load that wakes itself does not. */
  #isTicking(): boolean {
    if (!this.mayHaveTimer) return false;
    const inputs = factsAmong(sourcesOf(this.#node)).map((fact) => fact.node.value);
    return !sameValue(this.#lastInputs, this.#lastInputs = inputs);
  }

  #pace(trail: Trail): Leave | undefined {
    const allowance = this.#allowance ??= new Allowance();
    const wait = allowance.take(this.#clock.now());
    if (wait === 0) return;
    this.#hasWaited = true;
    if (!allowance.isNews()) return { wait };
    const members = [...trail].filter(([, n]) => n > 1).map(([node]) =>
      suspectOf(node, LOOP_LIMIT)
    );
    return { wait, error: fastLoopError("effects", members) };
  }
}
