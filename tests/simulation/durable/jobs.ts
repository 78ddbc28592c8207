import { collection, createModule, each, t } from "@setpoint/core";
import type { Design } from "./program.ts";

export type Status = "due" | "taken" | "done" | "cancelled";

export const PADDING = Array.from({ length: 7000 }, (_, n) => n).join();

/** The step at which a job is announced. */
export const TELLING = 2;

/** Calls the service for a job, at one of its steps. Only the limited resolver gives a `signal`. */
export type Call = (
  job: number,
  step: number,
  key: string,
  attempt: number,
  signal?: AbortSignal,
) => Promise<void>;

/** A job for each number that is added. `heard` has the number of every event, as it is applied. */
export function jobsModule(
  { claims, commits, asks, announces, debounce, large, ...design }: Design,
) {
  const { holdMs: _holdMs, limit: _limit, oneAtATime: _oneAtATime, ...limits } = design;
  return createModule("jobs", {
    schema: {
      facts: {
        heard: t.array(t.number()).default(() => []),
        padding: t.string().default(large ? PADDING : ""),
        jobs: collection<number, Status>(),
        halfway: collection<number, true>(),
        cancelled: t.array(t.number()).default(() => []),
      },
      services: { call: t.object<Call>() },
    },
    events: {
      add(facts, { n }: { n: number }) {
        facts.heard = [...facts.heard, n];
        facts.jobs.set(n, "due");
      },
      cancel(facts, { n, job }: { n: number; job: number }) {
        facts.heard = [...facts.heard, n];
        const [number, status] = [...facts.jobs][job] ?? [];
        if (status !== "due") return;
        facts.jobs.set(number, "cancelled");
        facts.cancelled = [...facts.cancelled, number];
      },
    },
    constraints: {
      done: each((f) => f.jobs, (n) => ({
        when: (f) => asks ? Promise.resolve(f.jobs.get(n) === "due") : f.jobs.get(n) === "due",
        require: { type: "DO", n },
        debounce,
      })),
      announced: {
        when: () => announces,
        require: (f) =>
          [...f.jobs].filter(([, is]) => is === "done").map(([n]) => ({ type: "TELL", n })),
      },
    },
    resolvers: {
      do: {
        requirement: "DO",
        cancel: "withdrawn",
        ...limits,
        async resolve({ n }, { facts, services, idempotencyKey, attempt, commit, signal }) {
          if (commits && !facts.halfway.has(n)) {
            await services.call(n, 0, idempotencyKey, attempt, signal);
            facts.halfway.set(n, true);
            await commit();
          }
          // Nothing takes back the flag of a "never" run that fails.
          if (claims && !limits.cancel) facts.jobs.set(n, "taken");
          await services.call(n, 1, idempotencyKey, attempt, signal);
          facts.jobs.set(n, "done");
        },
      },
      tell: {
        requirement: "TELL",
        batch: { enabled: true, windowMs: 30 },
        retry: limits.retry,
        resolveBatch: (all, c) =>
          Promise.all(all.map(({ n }) => c.services.call(n, TELLING, c.idempotencyKey, c.attempt))),
      },
      call: {
        requirement: "CALL",
        retry: limits.retry,
        resolve: ({ n }, c) => c.services.call(n, 1, c.idempotencyKey, c.attempt),
      },
    },
  });
}

export function tagsOf({ jobs }: { jobs: { values(): Iterable<Status> } }): Status[] {
  return [...new Set(jobs.values())].sort();
}
