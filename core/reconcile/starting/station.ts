import type { Reconciler } from "../reconciler.ts";
import { review } from "../../graph/mod.ts";
import type { Resolver } from "../resolver.ts";
import { Run, type Sponsor } from "../running/run.ts";
import type { Cancel } from "../../timer.ts";
import type { Work } from "../wanting/work.ts";
import type { Pacer } from "./pacer.ts";

/** Applies one resolver's limits: how many runs at once, how many in a time, and in what batches. */
export class Station implements Sponsor {
  /** Whether it can ever be full. */
  readonly isLimited: boolean;
  readonly #host: Reconciler;
  readonly #pacer: Pacer;
  readonly #resolver: Resolver;
  /** How many of its runs are in flight. */
  #active = 0;
  /** When its latest runs started, in a ring whose oldest is at `#oldest`. */
  readonly starts: number[] = [];
  #oldest = 0;
  #collected: Set<Work> | undefined;
  #cancelWindow: Cancel | undefined;

  constructor(host: Reconciler, pacer: Pacer, resolver: Resolver) {
    this.#host = host;
    this.#pacer = pacer;
    this.#resolver = resolver;
    this.isLimited = !!(resolver.spec.concurrency ?? resolver.spec.rateLimit);
  }

  /** How long until another run may start: `Infinity` is until one has ended. */
  get wait(): number {
    const { concurrency = Infinity, rateLimit } = this.#resolver.spec;
    if (this.#active >= concurrency) return Infinity;
    if (!rateLimit || this.starts.length < rateLimit.runs) return 0;
    const now = this.#host.clock.now();
    // A start that lies ahead is from before the clock was set back.
    const oldest = this.starts[this.#oldest] = Math.min(this.starts[this.#oldest], now);
    return Math.max(oldest + rateLimit.perMs! - now, 0);
  }

  /** Takes a requirement, and gives a run to begin unless it has to wait for a batch to fill. */
  take(work: Work): Run | undefined {
    if (!this.#resolver.isBatched) return this.open([work]);
    const { enabled = true, windowMs = 50, maxSize = Infinity } = this.#resolver.spec.batch ?? {};
    const collected = this.#collected ??= new Set();
    work.collect(() => {
      if (!collected.delete(work) || collected.size > 0) return;
      this.#cancelWindow?.();
      this.#cancelWindow = undefined;
    });
    collected.add(work);
    if (!enabled || collected.size >= maxSize) return this.#openBatch();
    this.#cancelWindow ??= this.#host.scheduler.after(windowMs, () => {
      review();
      this.#host.scheduler.schedule();
      this.#openBatch()?.begin();
    });
  }

  /** Makes a run, whatever the limits say. One that is past its first `attempt` has been counted. */
  open(works: readonly Work[], attempt?: number): Run {
    const run = new Run(this.#host, this, works, attempt);
    const { runs = Infinity } = this.#resolver.spec.rateLimit ?? UNLIMITED;
    this.#active++;
    if (runs === Infinity || attempt) return run;
    if (this.starts.length < runs) this.starts.push(run.startedAt);
    else {
      this.starts[this.#oldest] = run.startedAt;
      this.#oldest = (this.#oldest + 1) % this.starts.length;
    }
    return run;
  }

  failed(work: Work): void {
    this.#pacer.failed(work);
  }

  closed(): void {
    this.#active--;
  }

  #openBatch(): Run | undefined {
    // Nothing starts for a constraint that has yet to answer, unless a caller wants it too.
    for (const work of this.#collected!) {
      if (work.owner.isAsking && !work.isCalled) work.enqueue(work.cause, false);
    }
    return this.#collected!.size > 0 ? this.open([...this.#collected!]) : undefined;
  }
}

const UNLIMITED = { runs: Infinity };
