/** What must hold of the whole system between steps, and at the end. */

import { isDeepStrictEqual } from "node:util";
import { check } from "../../kit/mod.ts";
import { copyOf } from "../layout.ts";
import { summaryOf } from "../module.ts";
import { type Facts, FLAGS, type Program, TYPES } from "../program.ts";
import { describe } from "../run.ts";
import type { Stage } from "../stage.ts";
import { FRAGILE, isGuarded, nameOf } from "../wants.ts";
import type { World } from "../world.ts";
import { checkSurvivor } from "./cancelling.ts";
import { checkStanding, checkStatus } from "./standing.ts";

/** Checks all that can be checked once the microtasks have run out. */
export function checkPause(stage: Stage): void {
  const { world, system, heard } = stage;
  const { program, isRunning } = world;
  const now = world.clock.now();
  world.rethrow();
  checkErrors(world);
  const isInformed = world.unheard === 0;
  const all = isInformed && isRunning ? system.inspect().unmet : undefined;

  for (const subject of world.present) {
    const { prefix, timeline, inFlight } = subject;
    subject.observe();
    timeline.now.lasted ||= isRunning;
    const { facts } = timeline.now;
    if (isInformed) subject.ledger.check(facts);
    check(
      heard.get(`${prefix}summary`) === summaryOf(facts),
      "F4, F6: a listener has heard the latest value of a derivation",
    );
    program.reactions.forEach(({ kind, on }, index) => {
      const hasSeen = subject.heard[index] === facts[on] || kind !== "listener" && !isRunning;
      check(hasSeen, "F6, R11: listeners and effects have seen the latest value", () => on);
    });
    for (const run of inFlight) {
      const { state, startedAt } = run.attempts.at(-1)!;
      const isOverdue = state === "live" && now >= startedAt + (run.resolver.timeout ?? Infinity);
      check(!isOverdue, "R7: an attempt times out at its timeout", () => describe(run));
      check(!system.isSettled, "R10: a run in flight holds up settle()", () => describe(run));
      if (all) checkSurvivor(subject, run);
      check(
        isRunning || !isInformed || run.resolver.cancel === "never" || timeline.mayHaveClaimed(run),
        "R12: stop() cancels the runs that have not claimed their work",
        () => describe(run),
      );
    }
    if (!all) continue;
    const unmet = prefix ? all.filter((it) => it.fromConstraint.startsWith(prefix)) : all;
    checkStanding(subject, program, unmet, now);
    if (!program.watched || prefix === "guest.") continue;
    for (const type of TYPES) {
      const status = system.status(prefix + type);
      checkStatus(subject, type, status, unmet);
      check(heard.get(type) === status, "F6: a listener has heard the latest status");
    }
  }
  for (const { name, expected, actual } of world.callers) {
    check(
      actual === expected,
      "run() ends with its run, its signal or its module",
      () => `${name} ${actual ?? "waits"}`,
    );
  }
  const effects = program.reactions.filter(({ kind }) => kind !== "listener").length;
  check(
    world.effects === (isRunning ? effects * world.present.length : 0),
    "R11: an effect is cleaned up before its next run, and on stop",
  );
}

/** E2: each failure is reported, and nothing else is. */
export function checkErrors({ errors, failures }: World): void {
  for (const failure of failures) {
    const isReported = errors.some((error) => error === failure || error.cause === failure);
    check(isReported, "E2: a run that fails for good is reported");
  }
  for (const error of errors) {
    const { cause } = error;
    check(
      cause === FRAGILE ||
        failures.includes(error) || failures.includes(cause),
      "E2: no error is reported but the program's own",
      () => `${error.stack}\n${(cause as Error)?.stack ?? ""}`,
    );
  }
  errors.length = failures.length = 0;
}

/** C8: right after a step, a status shows the work that has become due. */
export function checkPeek({ world, system }: Stage): void {
  for (const subject of world.present) {
    const { timeline, prefix, jobs } = subject;
    const statuses = { X: system.status(`${prefix}X`), Y: system.status(`${prefix}Y`) };
    subject.observe();
    if (!world.isRunning || timeline.since(0, ({ control }) => control === "travel")) continue;
    for (const name of timeline.now.wanted) {
      const isNew = !jobs.has(name) && timeline.emittersOf(name).some(({ async }) => !async);
      const { isLoading } = statuses[name[0] as "X"];
      check(!isNew || isLoading, "C8: status() is never behind the facts", () => name);
    }
  }
}

/** Whether the runtime answers for the flags: no write of one is beyond its undoing. */
function ownsFlags(program: Program): boolean {
  return isGuarded(program) && program.steps.every((step) => step.do !== "run") &&
    Object.values(program.resolvers)
      .every(({ cancel, commits }) => cancel !== "never" && commits !== "all");
}

export function checkSnapshot(program: Program, facts: Facts): void {
  const raised = FLAGS.find((flag) => facts[flag]);
  check(!raised || !ownsFlags(program), "R5: a snapshot holds no claim", () => `${raised} is up`);
}

/** Checks a system that has settled. `isHealed` says that all has been retried with success. */
export function checkRest({ world, system }: Stage, isHealed: boolean): void {
  for (const { state, requirement } of system.inspect().unmet) {
    check(
      state === "done" || state === "parked" || state === "failed" && !isHealed,
      "R8, R10: in a settled system all has run, and after retry() nothing is left failed",
      () => `${nameOf(requirement)} is ${state}`,
    );
  }
  for (const { prefix, timeline } of world.present) {
    const raised = FLAGS.find((flag) => timeline.now.facts[flag]);
    check(!raised || !ownsFlags(world.program), "R7: no spinner sticks", () => prefix + raised);
    for (const type of TYPES) {
      const { isLoading } = system.status(prefix + type);
      check(!isLoading, "R10: nothing is loading in a settled system", () => prefix + type);
    }
  }
}

/** Checks a mirror that has had every message of a settled system. */
export function checkMirror(stage: Stage): void {
  const view = (side: Stage["system"] | NonNullable<Stage["mirror"]>) => ({
    isSettled: side.isSettled,
    unmet: side.inspect().unmet.map(({ id, state }) => `${id} ${state}`).sort(),
    modules: stage.world.present.map((subject) => ({
      facts: copyOf(stage.factsOf(side, subject)),
      summary: side.read(`${subject.prefix}summary`),
      failed: TYPES.map((type) => side.status(subject.prefix + type).failed),
      loading: TYPES.map((type) => side.status(subject.prefix + type).isLoading),
    })),
  });
  const [shown, real] = [view(stage.mirror!), view(stage.system)];
  check(
    isDeepStrictEqual(shown, real),
    "a mirror shows what its system has",
    () => `${JSON.stringify(shown)}, not ${JSON.stringify(real)}`,
  );
}
