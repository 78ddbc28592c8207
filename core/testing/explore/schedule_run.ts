import type { Plugin } from "../../contract/mod.ts";
import { senderOf } from "../../query/internal.ts";
import type { SetpointError } from "../../error.ts";
import { isThenable } from "../../graph/mod.ts";
import { runtimeOf } from "../../store/mod.ts";
import { checkRules } from "./check_rules.ts";
import { withEnvironment } from "./fake_globals.ts";
import { FakeServices, runsFake } from "./fake_services.ts";
import { fakesOf, type Plan } from "./plan.ts";
import { ScheduleEnvironment } from "./schedule_environment.ts";
import type { SearchStats } from "./search_stats.ts";
import { SimulatedPage } from "./simulated_page.ts";
import { type Chooser, RELOAD, type Step, TIMER } from "./step.ts";
import type { TraceRecorder } from "./trace_recorder.ts";
import type { Violation } from "./violation.ts";

/** How many steps may follow the chosen ones before the system counts as never settling. */
const MAX_SETTLING_STEPS = 20_000;

const LOOP_CODES = ["RUNAWAY_LOOP", "FAST_LOOP"];
/** The codes that a load or a mutation call is rejected with when another action ends it. */
const WITHDRAWN_CODES = ["RESET", "CALL_DROPPED"];

/** One schedule, run on a new system with new fake services. */
export class ScheduleRun {
  /** The steps that were chosen, without those that ran afterwards to settle the system. */
  readonly steps: Step[] = [];
  /** The first thing that went wrong. */
  violation: Violation | undefined;
  readonly #plan: Plan;
  readonly #stats: SearchStats;
  readonly #recorder: TraceRecorder | undefined;
  readonly #environment: ScheduleEnvironment;
  /** What resolvers have failed with. An action may be rejected with one. */
  readonly #failures = new Set<unknown>();
  /** The rules apply only once the `given` action has finished. */
  #hasBegun = false;
  #fakeServices!: FakeServices;
  #page!: SimulatedPage;

  constructor(plan: Plan, stats: SearchStats, recorder?: TraceRecorder) {
    this.#plan = plan;
    this.#stats = stats;
    this.#recorder = recorder;
    this.#environment = new ScheduleEnvironment((text) => {
      stats.warn(text);
      recorder?.warned(text);
    });
  }

  /** Takes the steps that `choose` picks, runs until settled, and checks the rules on the way. */
  async run(choose: Chooser): Promise<this> {
    const { steps } = this;
    try {
      await this.#environment.run(() => this.#begin());
      if (this.#plan.given) await this.#prepare(this.#plan.given);
      this.#hasBegun = true;
      this.#check("always");
      while (!this.violation) {
        const step = choose(this.#availableSteps(), steps.length);
        if (!step) break;
        steps.push(step);
        await this.#take(step);
      }
      await this.#runUntilSettled();
      this.#check("settled");
      return this;
    } finally {
      const { violation } = this;
      await this.#environment.run(() => this.#close());
      // Errors from destroying the system do not count against the schedule.
      this.violation = violation;
    }
  }

  #begin(): void {
    const recorder = this.#recorder;
    this.#fakeServices = new FakeServices(fakesOf(this.#plan), recorder?.called);
    const plugins = [this.#createPlugin(), ...recorder ? [recorder.plugin] : []];
    this.#page = new SimulatedPage(
      this.#plan,
      this.#fakeServices,
      this.#environment.clock,
      plugins,
    );
    this.#open();
  }

  /** Brings the system to where every schedule begins. */
  async #prepare(given: NonNullable<Plan["given"]>): Promise<void> {
    if (!this.violation) await this.#environment.run(() => this.#act('"given"', given));
    this.#check("always");
    await this.#runUntilSettled();
    if (!this.violation) this.#recorder?.clear();
  }

  #act(who: string, action: Plan["actions"][string]): void {
    this.#guard(who, () => action(this.#page.system, { services: this.#fakeServices.fakes }));
  }

  #open(): void {
    this.#page.open();
    const { system } = this.#page;
    this.#stats.listParts(system);
    this.#recorder?.attach(system);
    this.#guard('"setup"', () => this.#plan.setup?.(system));
    system.start();
  }

  #close(): void {
    this.#recorder?.detach();
    this.#page?.close();
  }

  #availableSteps(): Step[] {
    const { actions, faults } = this.#plan;
    const steps = Object.keys(actions).map((name): Step => ({ kind: "action", name, nth: 1 }));
    this.#fakeServices.addSteps(steps, faults);
    if (this.#environment.clock.timers.length > 0) steps.push(TIMER);
    if (faults.includes("reload")) steps.push(RELOAD);
    return steps;
  }

  async #take(step: Step): Promise<void> {
    const { kind, name } = step;
    const { clock } = this.#environment;
    const services = this.#fakeServices;
    const call = services.callOf(step);
    this.#recorder?.begin(step, call, clock.timers[0]?.at - clock.time, services.fakes);
    await this.#environment.run(() => {
      if (call) return services.advance(call, kind);
      if (kind === "timer") return clock.fireNext();
      if (kind === "reload") return this.#reload();
      this.#act(`The action "${name}"`, this.#plan.actions[name]);
    }, call && runsFake(call, kind));
    this.#stats.coverRequesters(this.#page.system);
    this.#recorder?.end(services.fakes);
    this.#check("always");
  }

  #reload(): void {
    this.#page.save();
    this.#close();
    this.#open();
  }

  /** Responds to every call, oldest first. Timers fire only while no call can take a step. */
  async #runUntilSettled(): Promise<void> {
    const { timers } = this.#environment.clock;
    for (let count = 0; !this.violation; count++) {
      const { system } = this.#page;
      const [callStep] = this.#fakeServices.addSteps([], []);
      const isBusy = !system.isSettled || hasCallInBackoff(system);
      const needsTimer = isBusy && timers.length > 0;
      const next = callStep ?? (needsTimer ? TIMER : undefined);
      if (!next && system.isSettled) return;
      if (next && count < MAX_SETTLING_STEPS) await this.#take(next);
      else this.#cannotSettle(next ? "endless" : "stuck");
    }
  }

  #cannotSettle(kind: "endless" | "stuck"): void {
    const { unmet, inflight } = this.#page.system.inspect();
    const waiting = unmet.filter(({ state }) => !["done", "failed", "parked"].includes(state));
    const busy = [...new Set([...inflight, ...waiting].map(({ id }) => id))];
    const calls = this.#fakeServices.calls.filter((call) => call.hasRun && !call.result);
    this.violation ??= { kind, rule: "settles", busy, silent: calls.map((call) => call.name) };
  }

  #check(kind: "always" | "settled"): void {
    const environment = this.#environment;
    const { system } = this.#page;
    const services = this.#fakeServices.fakes;
    if (environment.uncontrolledWait) {
      this.violation = { kind: "uncontrolledWait", via: environment.uncontrolledWait };
    }
    if (environment.isSpinning) this.#cannotSettle("endless");
    if (this.violation || !this.#hasBegun) return;
    withEnvironment(environment, () => {
      const rules = this.#plan[kind];
      const violation = checkRules(kind, rules, system, services);
      this.violation = violation;
      if (violation?.rule !== undefined) {
        this.#recorder?.recordRuleReads(rules[violation.rule], system, services);
      }
    });
  }

  /** Calls a function of the test. Its promise is not awaited, since only later steps settle it. */
  #guard(who: string, fn: () => unknown): void {
    const { system } = this.#page;
    const fail = (cause: unknown) => {
      this.violation ??= { kind: "threw", who, cause };
    };
    try {
      const result = fn();
      if (!isThenable(result)) return;
      result.then(undefined, (error) => {
        const isExpected = this.#failures.has(error) || this.#isFromOutside(error) ||
          WITHDRAWN_CODES.includes(error?.code);
        if (!isExpected && system === this.#page.system) fail(error);
      });
    } catch (error) {
      fail(error);
    }
  }

  /** Whether the schedule caused an error, by a failed call, a timeout or a cancellation. */
  #isFromOutside(error: unknown): boolean {
    let cause = error as Error;
    // The limit guards against a chain of causes that is a circle.
    for (let depth = 0; depth < 10; depth++) {
      if (this.#fakeServices.errors.has(cause) || /^(Timeout|Abort)Error$/.test(cause?.name)) {
        return true;
      }
      cause = cause?.cause as Error;
    }
    return false;
  }

  #createPlugin(): Plugin {
    const stats = this.#stats;
    const onFailure = (id: string, error: unknown) => {
      this.#failures.add(error);
      // Without a chosen timer step, time passes only while no call is open. So a timeout then
      // means that the run was waiting for something other than the services.
      if ((error as SetpointError)?.code !== "TIMEOUT" || this.steps.includes(TIMER)) return;
      this.violation ??= { kind: "stuck", rule: "settles", busy: [id], silent: [] };
    };
    return {
      onInit: (system) => {
        runtimeOf(system).random = this.#environment.random;
      },
      onRequirementCreated: ({ fromConstraint }) => stats.coverConstraint(fromConstraint),
      onResolverStart: (resolverId, { id }) => {
        stats.coverResolver(resolverId);
        stats.coverRequesters(this.#page.system, id);
      },
      onResolverRetry: (_, { id }, _attempt, error) => onFailure(id, error),
      onResolverError: (_, { id }, error) => onFailure(id, error),
      onConstraintError: onFailure,
      onError: (error) => {
        if (LOOP_CODES.includes(error.code)) {
          this.violation ??= { kind: "loop", rule: "noLoop", error };
        } else if (!this.#isFromOutside(error)) stats.error(error);
      },
    };
  }
}

/** A call that went unanswered holds up no `settle()`, but it will be sent again. */
function hasCallInBackoff(system: object): boolean {
  const senders = [...runtimeOf(system).facts.values()].map(senderOf);
  return senders.some((sender) => sender?.canRun && sender.rows().some((call) => call.isPaused));
}
