import { durableSystems } from "@setpoint/core/kv";
import { memoryStore } from "../../adapters/kv/memory_store.ts";
import { keysOf } from "../../adapters/kv/support.ts";
import { check, ManualClock, Random } from "../kit/mod.ts";
import { type Call, jobsModule, PADDING, tagsOf, TELLING } from "./jobs.ts";
import { type Machine, Process } from "./process.ts";
import { IDS, PROCESSES, type Program, type Step } from "./program.ts";

/** What a call may fail with, or report, when the database or another process gets in its way. */
const EXPECTED = ["KV_FAILED", "KV_BUSY", "LEASE_LOST"];
const REFUSAL = "the service refused";

/** An event or a call, and what its sender knows of it. */
interface Sent {
  n: number;
  id: string;
  step: Step;
  /** The events for its id that had been acknowledged before it was sent. */
  follows: number[];
  /** The time before which it must not be applied. */
  at?: number;
  isAcknowledged?: true;
}

export async function play(program: Program, log?: (line: string) => void): Promise<void> {
  // Pauses are jittered, and a server shuffles what is due.
  const { random } = Math;
  const seeded = new Random(program.steps.length);
  Math.random = () => seeded.int(0, 999) / 1000;
  try {
    await new Game(program, log).play();
  } finally {
    Math.random = random;
  }
}

class Game {
  readonly #program: Program;
  readonly #log: ((line: string) => void) | undefined;
  readonly #clock = new ManualClock();
  readonly #store = memoryStore();
  readonly #machine: Machine;
  readonly #processes: Process[];
  /** Reads the store with no delay and no fault. */
  readonly #observer;
  readonly #sent: Sent[] = [];
  readonly #calls: { job: number; step: number; key: string; attempt: number; ok?: true }[] = [];
  /** How many attempts were in flight when that was more than the limit. */
  #excess: number | undefined;
  readonly #surprises: unknown[] = [];
  /** The promises that callers are still waiting for. */
  readonly #open = new Map<Promise<unknown>, Process>();
  /** The jobs that have been seen stored as done, or as halfway, by `${job} ${step}`. */
  readonly #stored = new Set<string>();

  constructor(program: Program, log?: (line: string) => void) {
    const { design, latencies } = program;
    const start = this.#clock.now();
    let turn = 0;
    this.#program = program;
    this.#log = log && ((line) => log(`${Math.round(this.#clock.now() - start)}: ${line}`));
    this.#machine = {
      design,
      store: this.#store,
      clock: this.#clock,
      call: this.#call,
      latency: () => latencies[turn++ % latencies.length] ?? 0,
      report: (error) => this.#report(error),
    };
    this.#processes = Array.from({ length: PROCESSES }, (_, n) => this.#spawn(n));
    this.#observer = durableSystems(this.#store, {
      module: jobsModule(design),
      prefix: ["test"],
      clock: this.#clock,
      services: { call: this.#call },
    });
  }

  async play(): Promise<void> {
    for (const step of this.#program.steps) {
      this.#log?.(JSON.stringify(step));
      await this.#take(step);
      if (step.do === "wait") await this.#checkStored();
    }

    this.#log?.("the faults end, and a server starts");
    for (const process of this.#processes) process.faults = [];
    const last = new Process(this.#machine, 0);
    this.#processes.push(last);
    last.serve();
    const unfinished = async () => [
      ...(await keysOf(this.#store)).filter((key) =>
        /^(due|inbox|message|timer|timers|timed)\//.test(key)
      ),
      ...[...this.#open.values()].filter(({ isDead }) => !isDead).map(() => "a caller"),
    ];
    // Long enough at first for every late copy to arrive.
    await this.#clock.advance(4100);
    for (let n = 0; n < 300 && (await unfinished()).length > 0; n++) {
      await this.#clock.advance(1000);
    }
    const left = await unfinished();
    check(left.length === 0, "nothing is stuck", () => left.join());
    await this.#checkStored();
    await this.#checkEnd();
    for (const process of this.#processes) process.isDead = true;
  }

  #spawn(n: number): Process {
    return new Process(this.#machine, this.#program.skews[n] ?? 0);
  }

  #take(step: Step): unknown {
    if (step.do === "wait") return this.#clock.advance(step.ms);
    const process = this.#processes[step.on];
    const { run, send, resume } = process.systems;
    switch (step.do) {
      case "add":
      case "cancel":
      case "call": {
        const { id } = step;
        const follows = this.#sent.filter((each) =>
          each.id === id && each.isAcknowledged && !each.at
        );
        const sent: Sent = { n: this.#sent.length, id, step, follows: follows.map(({ n }) => n) };
        const { n } = sent;
        this.#sent.push(sent);
        const deliver = (): Promise<unknown> => {
          if (step.do === "call") return run(id, (system) => system.run({ type: "CALL", n }));
          const event = { type: step.do, n, job: step.job };
          if (step.by === "run") return run(id, (system) => system.dispatch(event));
          const at = step.delay && this.#clock.now() + step.delay;
          sent.at = at;
          if (!step.key) return send(id, event, { at });
          const other = this.#processes[(step.on + 1) % PROCESSES];
          this.#follow(other, other.systems.send(id, event, { key: `${n}`, at }));
          return send(id, event, { key: `${n}`, at });
        };
        return this.#follow(process, deliver().then(() => sent.isAcknowledged = true));
      }
      case "kill":
        process.isDead = true;
        return void (this.#processes[step.on] = this.#spawn(step.on));
      case "pause":
        return process.pause(step.ms);
      case "fault":
        return process.faults.push({ ...step });
      case "serve":
        return process.serve();
      case "stop":
        return this.#follow(process, Promise.resolve(process.stop()));
      case "resume":
        return this.#follow(process, resume());
    }
  }

  #follow(process: Process, promise: Promise<unknown>): void {
    this.#open.set(promise, process);
    promise.catch((error) => this.#report(error)).finally(() => this.#open.delete(promise));
  }

  #report(error: unknown): void {
    const { code, message } = Object(error);
    this.#log?.(`error: ${message}`);
    if (!EXPECTED.includes(code) && !message?.endsWith(REFUSAL)) this.#surprises.push(error);
  }

  readonly #call: Call = async (job, step, key, attempt) => {
    const { answers } = this.#program;
    const { ms, fails } = answers[this.#calls.length % answers.length] ?? { ms: 0, fails: false };
    this.#log?.(
      `job ${job}, step ${step}, attempt ${attempt}: ${fails ? "fails" : "works"} in ${ms} ms`,
    );
    this.#checkLimit();
    this.#calls.push({ job, step, key, attempt, ...!fails && { ok: true } });
    if (ms > 0) await new Promise<void>((resolve) => this.#clock.setTimeout(resolve, ms));
    if (fails) throw new Error(REFUSAL);
  };

  /** A limit is kept by leases, which a pause or a wrong clock can outlast. */
  #checkLimit(): void {
    const { design: { limit }, skews, steps } = this.#program;
    if (!limit || skews.some(Boolean) || steps.some((step) => step.do === "pause")) return;
    const attempts = this.#processes.flatMap((process) =>
      process.isDead ? [] : [...process.attempts]
    );
    const count = attempts.filter(({ aborted }) => !aborted).length;
    if (count > limit.concurrency) this.#excess = count;
  }

  /** What has to hold of the store at any moment. */
  async #checkStored(): Promise<void> {
    const keys = await keysOf(this.#store);
    const stored = new Set<string>();
    for (const id of IDS) {
      const { facts } = await this.#observer.read(id) ?? {};
      const tags = keys.filter((key) => key.startsWith("tag/") && key.endsWith(`/${id}`));
      const expected = facts ? tagsOf(facts).map((tag) => `tag/${tag}/${id}`) : [];
      check(`${tags}` === `${expected}`, "the tags are those of the stored facts", () => `${tags}`);
      if (!facts) continue;
      const { heard, jobs, halfway, cancelled } = facts;
      this.#log?.(`stored in ${id}: ${[...jobs].join(" ")}; heard ${heard}`);
      check(new Set(heard).size === heard.length, "an event is applied once", () => `${heard}`);
      check(
        facts.padding === (this.#program.design.large ? PADDING : ""),
        "a large record is whole",
      );
      const latestClock = this.#clock.now() + Math.max(0, ...this.#program.skews);
      const early = heard.filter((n) => this.#sent[n].at! > latestClock);
      check(early.length === 0, "a timed event waits for its time", () => `${early}`);
      for (const [job, status] of jobs) {
        check(status !== "taken", "a claim is never stored");
        if (status === "done") stored.add(`${job} 1`);
        const mayLand = !cancelled.includes(job) || this.#program.design.cancel;
        check(status !== "done" || !!mayLand, "a cancelled run's result never lands");
      }
      for (const job of halfway.keys()) stored.add(`${job} 0`);
    }
    for (const result of this.#stored) {
      check(stored.has(result), "a stored result stays", () => result);
    }
    for (const result of stored) {
      const isReal = this.#calls.some(({ job, step, ok }) => ok && `${job} ${step}` === result);
      check(isReal, "a result comes from a call that worked", () => result);
      this.#stored.add(result);
    }
  }

  async #checkEnd(): Promise<void> {
    const { attempts } = this.#program.design.retry;
    check(this.#surprises.length === 0, "no other error", () => Deno.inspect(this.#surprises[0]));
    check(!this.#excess, "a limit holds over all processes", () => `${this.#excess}`);
    for (const a of this.#calls) {
      check(a.attempt <= attempts, "a run makes no more attempts than it may");
      // A batch that fails is woken by the next job, and is then another batch.
      for (const b of a.step === TELLING ? [] : this.#calls) {
        const isSame = a.job === b.job && b.step !== TELLING;
        check(isSame === (a.key === b.key), "a job has one key, its own", () => `${a.job}`);
      }
    }
    const told = this.#calls.filter(({ step }) => step === TELLING);
    for (const { job, key } of told.every(({ ok }) => ok) ? told : []) {
      const isAlone = told.every((other) => other.job !== job || other.key === key);
      check(isAlone, "a job is announced under one key", () => `${job}`);
    }
    const failed = (await this.#observer.list({ state: "failed" })).ids;
    for (const id of IDS) {
      const { heard = [], jobs = [] } = (await this.#observer.read(id))?.facts ?? {};
      const place = (n: number) => (heard as number[]).indexOf(n);
      for (
        const { n, step, follows, isAcknowledged } of this.#sent.filter((each) => each.id === id)
      ) {
        if (step.do === "call") continue;
        check(!isAcknowledged || place(n) >= 0, "an acknowledged event is applied", () => `${n}`);
        const isInOrder = place(n) < 0 || follows.every((other) => place(other) < place(n));
        check(
          isInOrder,
          "an event comes after those acknowledged before it",
          () => `${n} in ${heard}`,
        );
      }
      for (const [job, status] of this.#program.design.announces ? jobs : []) {
        const isTold = status !== "done" || told.some((call) => call.job === job);
        check(isTold, "a job that is done is announced", () => `${job}`);
      }
      const due = [...jobs].filter(([, status]) => status === "due").map(([job]) => job);
      check(due.length === 0 || failed.includes(id), "an id with failed work is listed");
      for (const job of due) {
        const isSpent = this.#calls.some((c) => c.job === job && c.attempt === attempts && !c.ok);
        check(isSpent, "a job is left undone only if its last attempt failed", () => `${job}`);
      }
    }
  }
}
