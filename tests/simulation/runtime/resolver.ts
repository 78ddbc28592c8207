/** Turns a program's resolver into a real one, which tells the world of all that it does. */

import { check } from "../kit/mod.ts";
import { flat, type Values } from "./layout.ts";
import { RETRY_MS, STAMP_MS, type Type, type Value, WINDOW_MS } from "./program.ts";
import { checkSurvivor } from "./rules/cancelling.ts";
import { type Attempt, describe, isUndoable, listsItem } from "./run.ts";
import type { Subject } from "./subject.ts";
import { nameOf } from "./wants.ts";
import type { Witness } from "./witness.ts";
import type { World } from "./world.ts";

interface Context {
  facts: Record<string, Value>;
  signal: AbortSignal;
  attempt: number;
  idempotencyKey: string;
  requeue(): void;
  commit(): unknown;
}

type Asked = { type: Type; id?: number };

/** What a request fails with. It is no `Error`, since taking a stack costs more than a run. */
class Refusal {
  readonly message = "refused";
}

export function resolverFor(witness: Witness, subject: Subject, type: Type): object {
  const { cancel, attempts, timeout, concurrency, rateLimit, batch } =
    witness.world.program.resolvers[type];
  const call = (asked: Asked[], context: Context) =>
    new Call(witness, subject, asked, context).go();
  return {
    requirement: type,
    cancel,
    timeout,
    concurrency,
    rateLimit,
    retry: attempts ? { attempts, initialDelay: RETRY_MS } : undefined,
    ...batch
      ? {
        batch: { enabled: true, windowMs: WINDOW_MS, maxSize: batch.maxSize },
        [batch.partial ? "resolveBatchWithResults" : "resolveBatch"]: call,
      }
      : { resolve: (asked: Asked, context: Context) => call([asked], context) },
  };
}

class Call {
  readonly world: World;
  readonly #attempt: Attempt;
  readonly #facts: Values;
  #ids: number[] = [];
  #hasRaised = false;

  constructor(
    readonly witness: Witness,
    readonly subject: Subject,
    readonly asked: Asked[],
    readonly context: Context,
  ) {
    const { signal, attempt, idempotencyKey } = context;
    this.world = witness.world;
    this.#facts = flat(this.world.program, context.facts);
    this.#attempt = witness.begin(subject, asked.map(nameOf).sort(), attempt, idempotencyKey);
    signal.addEventListener("abort", () => witness.abort(subject, this.#attempt, signal.reason));
  }

  go(): unknown {
    const { world, subject } = this;
    const attempt = this.#attempt;
    const { pace } = attempt.run.resolver;
    this.#begin();
    if (pace === "sync") return this.#finish(!world.isDown);
    const reply = pace ? Promise.resolve(!world.isDown) : new Promise<boolean>((end) => {
      world.requests.push({ attempt, subject, end, progress: () => this.#sign("draft") });
    });
    return reply.then((ok) => this.#finish(ok));
  }

  #begin(): void {
    const { resolver } = this.#attempt.run;
    this.#ids = this.asked.map(({ id }) => id ?? this.#read(resolver.reads) as number);
    this.#sign("draft");
    if (resolver.commits === "draft") this.#commit();
    this.#hasRaised = !!resolver.raises && !this.world.isCalm;
    if (this.#hasRaised) this.#write(resolver.raises!, true);
    if (resolver.takes === "first") this.#take();
    if (resolver.commits === "all") this.#commit();
  }

  #finish(ok: boolean): unknown {
    const { world, context } = this;
    const attempt = this.#attempt;
    const { run } = attempt;
    const { resolver, type } = run;
    const isPartial = !!resolver.batch?.partial;
    // A partial batch fails for its lowest id.
    const first = this.asked.map(nameOf).indexOf(attempt.names[0]);
    const met = ok ? this.#ids : isPartial ? this.#ids.toSpliced(first, 1) : [];
    if (met.length > 0) this.#sign("answer");
    for (const id of met) if (id > 0) this.#write(nameOf({ type, id }), true);
    if (ok && resolver.takes === "last") this.#take();
    if (resolver.meddles && world.spend(resolver.meddles)) {
      for (const key in resolver.meddles) this.#write(key, resolver.meddles[key]);
    }
    if (this.#hasRaised && (ok || resolver.tidy || resolver.swallows || met.length > 0)) {
      this.#write(resolver.raises!, false);
    }
    if (resolver.stamps) this.#write("dueAt", Math.floor(world.clock.now()) + STAMP_MS);
    if (ok && resolver.requeues && world.spend(resolver)) {
      run.requeued ||= attempt.state === "live";
      context.requeue();
    }
    if (resolver.lingers && world.spend(type)) world.clock.setTimeout(() => this.#linger(), 1);

    const fails = !ok && !resolver.swallows;
    if (attempt.state === "live") {
      this.witness.end(
        this.subject,
        attempt,
        !fails ? "returned" : isPartial ? "partial" : "threw",
      );
    }
    const error = new Refusal();
    if (isPartial) return this.asked.map((_, i) => ({ success: !fails || i !== first, error }));
    if (fails) throw error;
  }

  #linger(): void {
    const { world, subject } = this;
    const { run, state } = this.#attempt;
    const before = world.lateWriters.length;
    world.isLingering = true;
    this.#sign("answer");
    world.isLingering = false;
    if (world.isDestroyed || subject !== world.subjects[0]) return;
    const reports = world.lateWriters.filter((id) =>
      id === subject.prefix + run.type.toLowerCase()
    );
    const isMet = run.attempts.at(-1) === this.#attempt &&
      run.jobs.every((job) => job.outcome === "met");
    world.judge(() => {
      check(!isMet || reports.length === 1, "C6: late writes are reported once for each resolver");
      check(
        state === "returned" || state === "partial" || world.lateWriters.length === before,
        "C6: a run that did not return is dropped in silence",
      );
    });
  }

  #take(): void {
    if (this.world.isCalm) return;
    if (this.#attempt.run.party.some(({ on }) => on === "queue")) {
      for (const id of this.#ids) if (id > 0) this.#write(`Q${id}`, false);
      return;
    }
    const ids = this.#read("ids") as number[];
    const rest = ids.filter((id) => !this.#ids.includes(id));
    if (rest.length < ids.length) this.#write("ids", rest);
  }

  #commit(): void {
    this.context.commit();
    if (this.#attempt.state === "live") this.subject.ledger.decide(this.#attempt, "final");
  }

  #read(key: string): Value {
    const { run, state } = this.#attempt;
    if (state === "live" && !run.reads.has(key)) run.reads.set(key, this.subject.timeline.index);
    return this.#facts[key];
  }

  #sign(key: string): void {
    const { world, subject } = this;
    const { run } = this.#attempt;
    const { signature } = subject.ledger;
    this.#write(key, signature);
    if (subject.isRemoved || subject.facts[key] !== signature) return;
    // Until an async `when` has answered, the runtime cannot know.
    if (world.unheard > 0 || !world.isRunning || subject.timeline.now.by !== run) return;
    if (this.#attempt.state === "live") world.judge(() => checkSurvivor(subject, run));
  }

  #write(key: string, value: Value): void {
    const { world, subject } = this;
    const { ledger, timeline } = subject;
    const attempt = this.#attempt;
    const { run } = attempt;
    if (attempt.state !== "live") {
      const before = subject.facts[key];
      ledger.add(key, value, "undone", attempt);
      this.#facts[key] = value;
      return world.judge(() =>
        check(
          subject.isRemoved || subject.facts[key] === before || subject.facts[key] !== value,
          "R4, R7, C6: the writes of an attempt that has ended are dropped",
          () => `${describe(run)} wrote ${key}`,
        )
      );
    }
    const write = ledger.add(key, value, isUndoable(run) ? "open" : "final", attempt);
    const { index } = timeline;
    subject.write(run, { [key]: value }, () => this.#facts[key] = value);
    write.claims =
      run.jobs.some(({ name }) => timeline.withdrawn(name, index, (by) => by === run)) &&
      (listsItem(run, key) ||
        timeline.inputsOf(run.party, timeline.moments[run.from]).includes(key));
  }
}
