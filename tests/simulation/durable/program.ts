import { type Fault, FAULTS } from "../../adapters/kv/faults.ts";
import type { Random } from "../kit/mod.ts";

export const PROCESSES = 3;
export const IDS = ["a", "b"];
export const LEASE_MS = 2000;

/** How each job is done. */
export interface Design {
  cancel?: "never";
  /** Whether its run first marks the job as taken. */
  claims?: true;
  /** Whether its run has two steps, and commits the first. */
  commits?: true;
  /** Whether its condition is async. */
  asks?: true;
  /** Whether each job that is done is also announced, in batches, which changes no fact. */
  announces?: true;
  debounce?: number;
  concurrency?: number;
  rateLimit?: { runs: number; perMs: number };
  retry: { attempts: number; initialDelay: number };
  holdMs?: number;
  /** The bounds of the jobs' resolver over all ids and processes. */
  limit?: { concurrency: number; rateLimit?: { runs: number; perMs: number } };
  /** Whether each process works on one id at a time. */
  oneAtATime?: true;
  /** Whether the record is large enough to be stored in pieces. */
  large?: true;
}

export type Step =
  /** An event, by `send`, `run` or `system.run`. A cancel names a job by its place among its id's. */
  | {
    do: "add" | "cancel";
    by: "send" | "run";
    on: number;
    id: string;
    job: number;
    key?: true;
    delay?: number;
  }
  | { do: "call"; on: number; id: string }
  | { do: "kill" | "serve" | "stop" | "resume"; on: number }
  | { do: "pause"; on: number; ms: number }
  | { do: "wait"; ms: number }
  /** Has a process's commit, after so many more, meet a fault. */
  | { do: "fault"; on: number; skip: number; fault: Fault; lateMs: number };

export interface Program {
  design: Design;
  /** How far ahead each process's clock is. */
  skews: number[];
  /** How long the calls to the database take, and those to the service, and how they end, in turn. */
  latencies: number[];
  answers: { ms: number; fails: boolean }[];
  steps: Step[];
}

export function generate(random: Random): Program {
  const sometimes = <T>(value: T) => random.chance(0.3) && value;
  const step = (): Step => {
    const [on, id] = [random.int(0, PROCESSES - 1), random.pick(IDS)];
    const kind = random.weighted(
      {
        add: 7,
        cancel: 3,
        call: 1,
        kill: 2,
        serve: 2,
        stop: 1,
        resume: 1,
        pause: 1,
        wait: 9,
        fault: 4,
      },
    );
    switch (kind) {
      case "add":
      case "cancel": {
        const by = random.pick(["send", "send", "run"]);
        return {
          do: kind,
          by,
          on,
          id,
          job: random.int(0, 3),
          ...sometimes({ key: true as const }),
          ...by === "send" && sometimes({ delay: random.pick([10, 900, 6000]) }),
        };
      }
      case "call":
        return { do: kind, on, id };
      case "wait":
        return { do: kind, ms: random.pick([0, 1, 5, 30, 200, 1100, 2500]) };
      case "pause":
        return { do: kind, on, ms: random.pick([100, 2500]) };
      case "fault": {
        const fault = random.pick(Object.keys(FAULTS) as Fault[]);
        return {
          do: kind,
          on,
          fault,
          skip: random.int(0, 4),
          lateMs: random.pick([0, 10, 300, 4000]),
        };
      }
      default:
        return { do: kind, on };
    }
  };
  return {
    design: {
      retry: { attempts: random.int(1, 3), initialDelay: random.pick([20, 900, 3000]) },
      ...sometimes({ cancel: "never" as const }),
      ...sometimes({ claims: true as const }),
      ...sometimes({ commits: true as const }),
      ...sometimes({ asks: true as const }),
      ...sometimes({ announces: true as const }),
      ...sometimes({ debounce: random.pick([50, 1500]) }),
      ...sometimes({ concurrency: random.int(1, 2) }),
      ...sometimes({ rateLimit: { runs: 2, perMs: random.pick([300, 2000]) } }),
      ...sometimes({ holdMs: random.pick([0, 500]) }),
      ...sometimes({
        limit: {
          concurrency: random.int(1, 2),
          ...sometimes({ rateLimit: { runs: 2, perMs: 1500 } }),
        },
      }),
      ...sometimes({ oneAtATime: true as const }),
      ...random.chance(0.15) && { large: true as const },
    },
    skews: random.chance(0.2) ? random.list(1, PROCESSES, () => random.pick([0, 300, 5000])) : [],
    latencies: random.list(0, 5, () => random.pick([0, 1, 3, 20])),
    answers: random.list(
      1,
      5,
      () => ({ ms: random.pick([0, 10, 400, 3000]), fails: random.chance(0.35) }),
    ),
    steps: random.list(3, 30, step),
  };
}
