/**
 * The checker against a model of a few jobs that each make some calls in a row. The model is searched
 * breadth first, with no system, for the number of schedules and the length of the shortest failure.
 */

import { createModule } from "@setpoint/core";
import { explore, type Fault } from "@setpoint/core/testing";
import { check, scenario } from "./kit/mod.ts";

interface Program {
  /** How many calls each job makes. A job ends at its first failure. */
  jobs: number[];
  actions: string[];
  faults: Fault[];
  depth: number;
  /** The rule is broken once the world's log of actions and effects begins with these and "a". */
  forbidden: string[];
}

/** How many steps each job has left, two for each call, and the world's log. */
type State = { left: number[]; log: string[] };

function nextStates({ actions, faults }: Program, { left, log }: State): State[] {
  const states = actions.map((name) => ({ left, log: [...log, name] }));
  left.forEach((count, job) => {
    if (count === 0) return;
    const isEffect = count % 2 === 0;
    states.push({ left: left.with(job, count - 1), log: isEffect ? [...log, `${job}`] : log });
    if (faults.includes(isEffect ? "fail" : "lostReply")) {
      states.push({ left: left.with(job, 0), log });
    }
  });
  return states;
}

/** Gives the number of schedules, and the length of the shortest whose log begins as is forbidden. */
function model(program: Program): [schedules: number, shortest: number | undefined] {
  let level: State[] = [{ left: program.jobs.map((calls) => 2 * calls), log: [] }];
  let schedules = 0;
  for (let length = 0; length <= program.depth; length++) {
    if (level.some(({ log }) => isForbidden(program, log))) return [schedules, length];
    schedules += level.length;
    level = level.flatMap((state) => nextStates(program, state));
  }
  return [schedules, undefined];
}

/** It has to end on an action, which is never played out, so the model need play nothing out. */
function isForbidden({ forbidden }: Program, log: string[]): boolean {
  return [...forbidden, "a"].every((entry, i) => log[i] === entry);
}

function search(program: Program, replay?: string) {
  const { jobs, actions, faults, depth } = program;
  return explore({
    module: createModule("jobs", {
      schema: { facts: {} },
      constraints: {
        done: { when: () => true, require: jobs.map((_, job) => ({ type: "JOB", job })) },
      },
      resolvers: {
        work: {
          requirement: "JOB",
          async resolve({ job }, { services }) {
            const { note } = services as { note(entry: string): Promise<void> };
            for (let call = 0; call < jobs[job]; call++) await note(`${job}`);
          },
        },
      },
    }),
    services: () => {
      const log: string[] = [];
      return { log, note: (entry: string) => log.push(entry) };
    },
    actions: Object.fromEntries(
      actions.map((
        name,
      ) => [
        name,
        (_: unknown, { services }: { services: { log: string[] } }) => services.log.push(name),
      ]),
    ),
    always: { allowed: (_, { services }) => !isForbidden(program, services.log) },
    faults,
    depth,
    replay,
  }).catch((error) => error);
}

scenario<Program>({
  name: "checker",
  seeds: 40,
  generate: (random) => ({
    jobs: random.list(1, 2, () => random.int(1, 2)),
    actions: random.some(["a", "b"]),
    faults: random.some(["fail", "lostReply"] as Fault[]),
    depth: random.int(2, 4),
    forbidden: random.list(0, 3, () => random.pick(["0", "0", "1", "a"])),
  }),
  async play(program) {
    const [schedules, shortest] = model(program);
    const result = await search(program);
    const detail = () => `${schedules}, ${shortest}: ${result.message ?? JSON.stringify(result)}`;
    check(result.steps?.length === shortest, "a failure has the fewest steps", detail);
    if (shortest === undefined) {
      check(
        result.isExhaustive && result.schedules === schedules,
        "each schedule runs once",
        detail,
      );
    } else {
      const again = await search(program, result.replay);
      check(again.diagram === result.diagram, "a replay repeats its failure", detail);
    }
  },
});
