/**
 * Signs users in and out among runs of every kind. All that a user's work carries or writes names
 * that user, so anything of an earlier one is plain to see.
 */
import { createModule, createSystem, each, t } from "@setpoint/core";
import { check, flush, ManualClock, type Random, scenario } from "./kit/mod.ts";

interface Program {
  constraint: { each?: true; async?: true; flag?: true; debounce?: number; every?: number };
  resolver: {
    cancel?: "stale" | "never";
    attempts?: number;
    timeout?: number;
    concurrency?: number;
    batch?: true;
  };
  retriesLater?: true;
  /** A listener signs out as soon as a result has been written. */
  signsOutOnResult?: true;
  steps: { do: (typeof ACTIONS)[number]; n: number; hurry?: true }[];
}

// deno-fmt-ignore
const ACTIONS = [
  "want", "want", "run", "reply", "reply", "fail", "wait", "retry", "reset", "reset", "stop", "start",
] as const;

// deno-fmt-ignore
const OPTIONAL = [
  "each", "async", "flag", "debounce", "every", "cancel", "attempts", "timeout", "concurrency",
  "batch", "retriesLater", "signsOutOnResult", "hurry",
];

function generate(random: Random): Program {
  const some = (options: object) => Object.fromEntries(random.some(Object.entries(options), 0.35));
  const cancel = random.pick(["stale", "never", "never"]);
  return {
    constraint: some({ each: true, async: true, flag: true, debounce: 15, every: 70 }),
    resolver: some({ cancel, attempts: 3, timeout: 50, concurrency: 1, batch: true }),
    ...some({ retriesLater: true, signsOutOnResult: true }),
    steps: random.list(3, 20, () => ({
      do: random.pick(ACTIONS),
      n: random.int(0, 3),
      ...some({ hurry: true }),
    })),
  };
}

/** A call of the resolver or the effect that waits for a step. */
interface Request {
  user: number;
  signal: AbortSignal;
  isEffect: boolean;
  end(ok: boolean): void;
}

type Facts = { jobs: string[]; done: string[]; busy: string; note: string };
type Context = { facts: Facts; signal: AbortSignal };

class World {
  readonly clock = new ManualClock();
  readonly requests: Request[] = [];
  readonly lateStarts: string[] = [];
  user = 1;

  /** Whether some text names a user who has signed out. */
  isOld(text: string): boolean {
    return [...text.matchAll(/user(\d+)/g)].some(([, user]) => Number(user) !== this.user);
  }

  ask(subject: string, signal: AbortSignal, isEffect = false): Promise<void> {
    if (this.isOld(subject)) this.lateStarts.push(subject);
    return new Promise((resolve, reject) => {
      const end = (ok: boolean) => ok ? resolve() : reject(subject);
      this.requests.push({ user: this.user, signal, isEffect, end });
    });
  }
}

function moduleFor({ constraint, resolver }: Program, world: World) {
  const { flag, debounce, every } = constraint;
  const { attempts, batch, ...limits } = resolver;
  // A "never" run that times out would leave its flag up for good (R6).
  if (flag && limits.cancel === "never") limits.timeout = undefined;
  const wanting = (jobsIn: (facts: Facts) => string[]) => {
    const missing = (facts: Facts) => jobsIn(facts).filter((job) => !facts.done.includes(job));
    const holds = (facts: Facts) => missing(facts).length > 0 && !(flag && facts.busy);
    return {
      when: constraint.async ? (facts: Facts) => Promise.resolve(holds(facts)) : holds,
      require: (facts: Facts) => missing(facts).map((job) => ({ type: "DO", job })),
      debounce,
      every,
    };
  };
  const resolve = async (asked: { job: string }[], { facts, signal }: Context) => {
    const jobs = asked.map(({ job }) => job);
    if (flag) facts.busy = jobs[0];
    try {
      await world.ask(jobs.join(), signal);
      facts.done = [...facts.done, ...jobs];
    } finally {
      if (flag) facts.busy = "";
    }
  };
  const [list, text] = [t.array<string>().default([]), t.string().default("")];
  return createModule("jobs", {
    schema: { facts: { jobs: list, done: list, busy: text, note: text } },
    constraints: {
      jobs: constraint.each
        ? each(((facts: Facts) => facts.jobs) as never, (job) => wanting(() => [`${job}`]) as never)
        : wanting((facts) => facts.jobs),
    },
    resolvers: {
      jobs: {
        requirement: "DO",
        retry: { attempts, initialDelay: 20 },
        ...limits,
        ...batch
          ? { batch: { windowMs: 10 }, resolveBatch: resolve }
          : { resolve: (one: { job: string }, context: Context) => resolve([one], context) },
      },
    },
    effects: {
      note: {
        async run(facts: Facts, prev: Facts | null, { signal }: Context) {
          const note = `${facts.jobs} ${prev?.jobs}`;
          if (facts.jobs.length === 0) return;
          await world.ask(note, signal, true).catch(() => {});
          facts.note = note;
        },
      },
    },
  } as never);
}

async function play(program: Program, log?: (line: string) => void): Promise<void> {
  const world = new World();
  const { clock, requests } = world;
  const system = createSystem({
    module: moduleFor(program, world),
    clock,
    errorBoundary: {
      onError() {},
      onResolverError: program.retriesLater ? "retry-later" : "skip",
      retryLater: { delayMs: 30 },
    },
  });
  const facts = system.facts as unknown as Facts;
  const openCalls = new Set<string>();
  let mayResetInListener = !!program.signsOutOnResult;
  let wrongSignal: Request | undefined;

  const reset = () => {
    const live = requests.filter(({ signal }) => !signal.aborted);
    world.user++;
    system.reset();
    const isSpared = program.resolver.cancel === "never";
    wrongSignal ??= live.find(({ signal, isEffect }) => signal.aborted === (isSpared && !isEffect));
  };
  system.watch("done" as never, () => {
    if (!mayResetInListener || facts.done.length === 0) return;
    mayResetInListener = false;
    log?.("  the listener resets");
    reset();
  });
  const checkAll = () => {
    const state = JSON.stringify([facts, system.status("DO").lastError, system.inspect().unmet]);
    check(!world.isOld(state), "R13: nothing of an earlier user's shows", () => state);
    check(!world.lateStarts[0], "R13: no work of theirs starts", () => world.lateStarts[0]);
    check(!wrongSignal, 'R13: reset() aborts every run and effect, but for "never" runs');
  };

  const { warn } = console;
  // Runs that share a flag are rightly warned of.
  console.warn = () => {};
  try {
    system.start();
    for (const step of program.steps) {
      log?.(JSON.stringify(step));
      const job = `user${world.user}:${step.n}`;
      if (step.do === "want") facts.jobs = [...new Set([...facts.jobs, job])];
      else if (step.do === "wait") await clock.advance(step.n * 15);
      else if (step.do === "reset") reset();
      else if (step.do === "reply" || step.do === "fail") {
        requests.splice(step.n % requests.length, 1)[0]?.end(step.do === "reply");
      } else if (step.do === "run") {
        openCalls.add(job);
        const close = () => openCalls.delete(job);
        system.run({ type: "DO", job } as never).then(close, close);
      } else system[step.do]();
      checkAll();
      if (step.hurry) continue;
      await flush();
      checkAll();
      check(!world.isOld([...openCalls].join()), "R13: their run() calls are rejected");
    }

    mayResetInListener = false;
    system.start();
    const isMet = () => facts.jobs.every((job) => facts.done.includes(job));
    for (let round = 0; !isMet() || !system.isSettled; round++) {
      check(round < 60, "R13: the present user's work gets done", () => JSON.stringify(facts));
      system.retry();
      await clock.advance(20);
      for (const { end } of requests.splice(0)) end(true);
      await flush();
      checkAll();
    }
  } finally {
    system.destroy();
    console.warn = warn;
  }
  await clock.advance(1);
  check(clock.waits.length === 0, "R12: destroy() leaves no timer");
}

scenario({ name: "reset", seeds: 500, generate, optional: OPTIONAL, play });
