import { check, flush } from "../kit/mod.ts";
import type { Program, Step } from "./program.ts";
import { checkErrors, checkMirror, checkPause, checkPeek, checkRest } from "./rules/resting.ts";
import { Stage } from "./stage.ts";
import { Actor } from "./steps.ts";
import { isTame } from "./wants.ts";
import { World } from "./world.ts";

/** How many rounds of answers and timers a system gets to come to rest. */
const ROUNDS = 80;
/** No program starts this many runs between two pauses unless it loops. */
const LOOPING = 90;

/** Ends the play of a program that loops, once the runtime has rightly said so. */
class Looped {}

/** One performance of a program. */
export class Play {
  readonly world: World;
  readonly stage: Stage;
  readonly #actor: Actor;
  /** Whether all has been answered and checked since the last step. */
  #isPaused = false;

  constructor(program: Program, log?: (line: string) => void) {
    this.world = new World(program, log);
    this.stage = new Stage(this.world);
    this.#actor = new Actor(this.stage);
  }

  /** Calls `script`, and then destroys the system. */
  async around(script: () => Promise<void>): Promise<void> {
    const { world, stage } = this;
    const { warn } = console;
    // The runtime rightly warns of much that these programs do.
    console.warn = () => {};
    try {
      if (stage.wire) await stage.connect();
      await script();
    } catch (error) {
      if (!(error instanceof Looped)) throw error;
      world.errors.length = world.failures.length = 0;
    } finally {
      world.isDestroyed = true;
      stage.mirror?.destroy();
      stage.system.destroy();
      console.warn = warn;
    }
    for (const { end } of world.requests) end(true);
    for (const { answer } of world.questions) answer();
    await world.clock.advance(1);
    world.rethrow();
    checkErrors(world);
    check(world.clock.waits.length === 0, "R12: destroy() leaves no timer");
    check(world.callers.every(({ actual }) => actual), "destroy() rejects the pending run() calls");
    check(world.effects === 0, "R12: destroy() cleans up every effect");
    check(world.subjects.every((it) => it.inFlight.length === 0), "R12: destroy() ends every run");
  }

  async step(step: Step): Promise<void> {
    if (this.#isPaused && !this.#actor.applies(step)) return;
    this.world.log?.(JSON.stringify(step));
    this.#isPaused = false;
    const taking = this.#actor.perform(step);
    if (taking) await taking;
    if (step.peek) checkPeek(this.stage);
    if (step.hurry === undefined) return await this.pause(step.hold);
    for (let i = 0; i < step.hurry; i++) await undefined;
  }

  /** Lets the microtasks run out, with every question answered unless they are on `hold`. */
  async pause(hold = false): Promise<void> {
    const { world } = this;
    for (let round = 0;; round++) {
      await flush();
      world.unheard = world.questions.length;
      this.#leaveIfLooping();
      checkPause(this.stage);
      this.#isPaused = world.questions.length === 0;
      if (hold || this.#isPaused) return;
      if (round === ROUNDS) return this.#giveUp("questions");
      world.log?.("  all questions are answered");
      for (const { answer } of world.questions.splice(0)) answer();
    }
  }

  /** It must come to rest while the server is down, and one `retry()` must then put all right. */
  async rest(): Promise<void> {
    const { world, stage } = this;
    world.isCalm = !isTame(world.program);
    if (!this.#isPaused) await this.pause();
    await this.step({ do: "start" });
    await this.#settle(false);
    checkRest(stage, false);
    world.isDown = false;
    await this.step({ do: "retry" });
    await this.#settle(true);
    checkRest(stage, true);
    for (const { isPending } of this.#actor.updates.values()) {
      isPending.subscribe((is) => check(!is, "an optimistic update is decided at rest"))();
    }
    if (!stage.wire) return;
    await stage.wire.drain();
    checkMirror(stage);
  }

  async #settle(isUp: boolean): Promise<void> {
    const { world, stage: { system } } = this;
    const { clock, requests } = world;
    let isResolved = false;
    world.isDown = !isUp;
    if (system.isSettled && requests.length === 0) return;
    system.settle().then(() => isResolved = true);
    for (let round = 0; !system.isSettled || requests.length > 0; round++) {
      if (round === ROUNDS) return this.#giveUp(JSON.stringify(system.inspect().unmet));
      if (requests.length > 0) {
        world.log?.(`  all requests ${isUp ? "succeed" : "fail"}`);
        for (const { end } of requests.splice(0)) end(isUp);
      } else {
        const [wait] = clock.waits;
        check(wait !== undefined, "R10, C4: a system that is not settled waits for something");
        world.log?.(`  ${wait} ms pass`);
        await clock.advance(wait);
      }
      await this.pause();
    }
    await undefined;
    check(isResolved, "R10: settle() resolves once the system has settled");
  }

  #leaveIfLooping(): void {
    const { errors, subjects, program } = this.world;
    const loop = errors.find(({ code, cause }) => /_LOOP/.test(code + (cause as Error)?.message));
    if (!loop) return;
    const isLooping = subjects.some(({ runs }) => runs.length > LOOPING) && !isTame(program);
    check(isLooping, "R9, L1: only a program that loops is told so", () => loop.message);
    throw new Looped();
  }

  #giveUp(what: string): never {
    const { isCalm, program } = this.world;
    check(!isCalm && !isTame(program), "R8: the system comes to rest", () => what);
    throw new Looped();
  }
}

/** Plays a program from its start to its rest. */
export function play(program: Program, log?: (line: string) => void): Promise<void> {
  const play = new Play(program, log);
  return play.around(async () => {
    await play.pause();
    for (const step of program.steps) await play.step(step);
    await play.rest();
  });
}
