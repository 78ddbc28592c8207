import type { Plugin } from "../../contract/mod.ts";
import type { SetpointError } from "../../error.ts";
import { isThenable } from "../../graph/mod.ts";
import { runtimeOf } from "../../store/mod.ts";
import { within } from "./ambience.ts";
import type { Breach } from "./breach.ts";
import { judge } from "./judge.ts";
import type { Narrator } from "./narrator.ts";
import { Page } from "./page.ts";
import { fakesOf, type Plan } from "./plan.ts";
import { type Chooser, RELOAD, type Step, TIMER } from "./step.ts";
import { Surroundings } from "./surroundings.ts";
import type { Tally } from "./tally.ts";
import { runsFake, World } from "./world.ts";

/** How many steps are played out before a system counts as one that never settles. */
const MAX_PLAYED_OUT = 20_000;

const LOOP_CODES = ["RUNAWAY_LOOP", "FAST_LOOP"];
/** What a load or a call is rejected with when another action has put an end to it. */
const WITHDRAWN_CODES = ["RESET", "CALL_DROPPED"];

/** One schedule, run on a new system in a new world. */
export class Trial {
  /** The steps that were chosen, without those that were played out after them. */
  readonly steps: Step[] = [];
  /** The first thing that went wrong. */
  breach: Breach | undefined;
  readonly #plan: Plan;
  readonly #tally: Tally;
  readonly #narrator: Narrator | undefined;
  readonly #surroundings: Surroundings;
  /** What resolvers have failed with. An action may be rejected with one. */
  readonly #failures = new Set<unknown>();
  /** Whether what is given lies behind it, so that the rules apply. */
  #hasBegun = false;
  #world!: World;
  #page!: Page;

  constructor(plan: Plan, tally: Tally, narrator?: Narrator) {
    this.#plan = plan;
    this.#tally = tally;
    this.#narrator = narrator;
    this.#surroundings = new Surroundings((text) => {
      tally.warn(text);
      narrator?.warned(text);
    });
  }

  /** Takes the steps that `choose` picks, plays out the rest, and checks the rules on the way. */
  async run(choose: Chooser): Promise<this> {
    const { steps } = this;
    try {
      await this.#surroundings.run(() => this.#begin());
      if (this.#plan.given) await this.#prepare(this.#plan.given);
      this.#hasBegun = true;
      this.#check("always");
      for (let step; !this.breach && (step = choose(this.#offer(), steps.length));) {
        steps.push(step);
        await this.#take(step);
      }
      await this.#playOut();
      this.#check("settled");
      return this;
    } finally {
      const { breach } = this;
      await this.#surroundings.run(() => this.#close());
      // What a system does on being destroyed is no part of the schedule.
      this.breach = breach;
    }
  }

  #begin(): void {
    const narrator = this.#narrator;
    this.#world = new World(fakesOf(this.#plan), narrator?.called);
    const plugins = [this.#watch(), ...narrator ? [narrator.plugin] : []];
    this.#page = new Page(this.#plan, this.#world, this.#surroundings.clock, plugins);
    this.#open();
  }

  /** Brings the system to where every schedule begins. */
  async #prepare(given: NonNullable<Plan["given"]>): Promise<void> {
    if (!this.breach) await this.#surroundings.run(() => this.#act('"given"', given));
    this.#check("always");
    await this.#playOut();
    if (!this.breach) this.#narrator?.startAfresh();
  }

  #act(who: string, action: Plan["actions"][string]): void {
    this.#guard(who, () => action(this.#page.system, { services: this.#world.fakes }));
  }

  #open(): void {
    this.#page.open();
    const { system } = this.#page;
    this.#tally.meet(system);
    this.#narrator?.follow(system);
    this.#guard('"setup"', () => this.#plan.setup?.(system));
    system.start();
  }

  #close(): void {
    this.#narrator?.leave();
    this.#page?.close();
  }

  #offer(): Step[] {
    const { actions, faults } = this.#plan;
    const steps = Object.keys(actions).map((name): Step => ({ kind: "action", name, nth: 1 }));
    this.#world.offer(steps, faults);
    if (this.#surroundings.clock.timers.length > 0) steps.push(TIMER);
    if (faults.includes("reload")) steps.push(RELOAD);
    return steps;
  }

  async #take(step: Step): Promise<void> {
    const { kind, name } = step;
    const { clock } = this.#surroundings;
    const world = this.#world;
    const call = world.callOf(step);
    this.#narrator?.begin(step, call, clock.timers[0]?.at - clock.time, world.fakes);
    await this.#surroundings.run(() => {
      if (call) return world.advance(call, kind);
      if (kind === "timer") return clock.fireNext();
      if (kind === "reload") return this.#reload();
      this.#act(`The action "${name}"`, this.#plan.actions[name]);
    }, call && runsFake(call, kind));
    this.#tally.seeWanters(this.#page.system);
    this.#narrator?.end(world.fakes);
    this.#check("always");
  }

  #reload(): void {
    this.#page.save();
    this.#close();
    this.#open();
  }

  /** Answers every call, oldest first. Time passes only while the system waits for nothing else. */
  async #playOut(): Promise<void> {
    const { timers } = this.#surroundings.clock;
    for (let count = 0; !this.breach; count++) {
      const { system } = this.#page;
      const [next = system.isSettled || !timers[0] ? undefined : TIMER] = this.#world.offer([], []);
      if (!next && system.isSettled) return;
      if (next && count < MAX_PLAYED_OUT) await this.#take(next);
      else this.#cannotSettle(next ? "endless" : "stuck");
    }
  }

  #cannotSettle(kind: "endless" | "stuck"): void {
    const { unmet, inflight } = this.#page.system.inspect();
    const waiting = unmet.filter(({ state }) => !["done", "failed", "parked"].includes(state));
    const busy = [...new Set([...inflight, ...waiting].map(({ id }) => id))];
    const calls = this.#world.calls.filter((call) => call.hasRun && !call.result);
    this.breach ??= { kind, rule: "settles", busy, silent: calls.map((call) => call.name) };
  }

  #check(kind: "always" | "settled"): void {
    const surroundings = this.#surroundings;
    const { system } = this.#page;
    const services = this.#world.fakes;
    if (surroundings.escape) this.breach = { kind: "escape", via: surroundings.escape };
    if (surroundings.isSpinning) this.#cannotSettle("endless");
    if (this.breach || !this.#hasBegun) return;
    within(surroundings, () => {
      const rules = this.#plan[kind];
      const breach = this.breach = judge(kind, rules, system, services);
      if (breach?.rule !== undefined) this.#narrator?.examine(rules[breach.rule], system, services);
    });
  }

  /** Calls a function of the test. Its promise is not awaited: later steps are what fulfil it. */
  #guard(who: string, fn: () => unknown): void {
    const { system } = this.#page;
    const fail = (cause: unknown) => this.breach ??= { kind: "threw", who, cause };
    try {
      const result = fn();
      if (!isThenable(result)) return;
      result.then(undefined, (error) => {
        const isOutcome = this.#failures.has(error) || this.#isFromOutside(error) ||
          WITHDRAWN_CODES.includes(error?.code);
        if (!isOutcome && system === this.#page.system) fail(error);
      });
    } catch (error) {
      fail(error);
    }
  }

  /** Whether the schedule brought an error about: by a call's failure, a timeout or a cancelling. */
  #isFromOutside(error: unknown): boolean {
    for (let at = error as Error, depth = 0; depth < 10; at = at?.cause as Error, depth++) {
      if (this.#world.errors.has(at) || /^(Timeout|Abort)Error$/.test(at?.name)) return true;
    }
    return false;
  }

  #watch(): Plugin {
    const tally = this.#tally;
    const onFailure = (id: string, error: unknown) => {
      this.#failures.add(error);
      // Unless a schedule makes a timer overtake a call, time passes only when none is open.
      if ((error as SetpointError)?.code !== "TIMEOUT" || this.steps.includes(TIMER)) return;
      this.breach ??= { kind: "stuck", rule: "settles", busy: [id], silent: [] };
    };
    return {
      onInit: (system) => void (runtimeOf(system).random = this.#surroundings.random),
      onRequirementCreated: ({ fromConstraint }) => tally.constraintActed(fromConstraint),
      onResolverStart: (resolverId, { id }) => {
        tally.resolverActed(resolverId);
        tally.seeWanters(this.#page.system, id);
      },
      onResolverRetry: (_, { id }, _attempt, error) => onFailure(id, error),
      onResolverError: (_, { id }, error) => onFailure(id, error),
      onConstraintError: onFailure,
      onError: (error) => {
        if (LOOP_CODES.includes(error.code)) {
          this.breach ??= { kind: "loop", rule: "noLoop", error };
        } else if (!this.#isFromOutside(error)) tally.error(error);
      },
    };
  }
}
