import { inputsOf } from "../changes/run_dependencies.ts";
import { isUndoable } from "../rules/cancelling.ts";
import { idempotencyKeyOf } from "../running/context.ts";
import { writer } from "../../graph/mod.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Resolver } from "../resolver.ts";
import { bitsOf } from "../../task/mod.ts";
import { hasPayload } from "../requesters/identity.ts";
import type { Work } from "../requirements/work.ts";
import type { HandoverOptions, OuterLimits, SystemParts } from "./types.ts";
import { WorkRestorer } from "./work_restorer.ts";
import { isHeldBack, limitWaitOf, rerunAtOf, wakeAtOf } from "./outlook.ts";
import { checkId, errorOf, isUnfinished, RUN, type SavedWork, toHex } from "./saved_work.ts";

/** Carries the state of each requirement out of a record into a system, and back. */
export class WorkRecorder {
  readonly restorer: WorkRestorer;
  /** Whether the latest commit has a wait that the next load would begin afresh. */
  hasUnstoredWait = false;
  readonly #reconciler: Reconciler;
  /** A debounce of no more than this is not worth a write. */
  readonly #briefMs: number;
  readonly #limits: OuterLimits;
  #isLoading: boolean;
  /** The entries of the latest commit. */
  #latest: Map<string, SavedWork>;
  /** The work that has to finish after a crash, whether or not it is wanted then, and its key. */
  readonly #owed = new WeakMap<Work, bigint>();
  /** The work that is about to start, once the next commit has said so. */
  readonly #next = new Set<Work>();
  /** By id, how many crashes an attempt has been in flight at, while it has that key. */
  readonly #crashes = new Map<string, Pick<SavedWork, "key" | "crashes">>();

  constructor(system: SystemParts, { saved, briefWaitMs, limits }: HandoverOptions) {
    const entries = saved?.work ?? [];
    this.restorer = new WorkRestorer(system, entries, limits, (work) => this.#owe(work));
    this.#reconciler = system.reconciler;
    this.#briefMs = briefWaitMs;
    this.#limits = limits;
    this.#isLoading = entries.length > 0;
    this.#latest = new Map(this.restorer.entries);
    for (const entry of entries) if (entry.crashes) this.#crashes.set(entry.id, entry);
  }

  /** Whether a load from the latest commit would have something to do at once. */
  get hasLooseEnds(): boolean {
    const { entries } = this.restorer;
    return this.hasUnstoredWait || this.#isLoading && [...entries.values()].some(isUnfinished);
  }

  /** Starts one run that has to go on though nothing has started it. With none left, loading is over. */
  restartOwed(): boolean {
    const id = this.restorer.nextOwed;
    if (id !== undefined) this.restorer.restart(id);
    else {
      this.#isLoading = false;
      if (this.#reconciler.runtime.busy === 0) this.restorer.prune();
    }
    return id !== undefined;
  }

  /** Notes that `work` is next to start. Says whether the latest commit has all that this needs. */
  prepare(work: Work): boolean {
    const { spec, isBatched } = work.resolver!;
    const key = bitsOf(work);
    // A batch has a commit of its own. Members that were owed before it would resume one by one.
    if (!isUndoable({ spec }) && !isBatched && !this.#isOwed(work)) {
      this.#owe(work);
      // The queue asks about one at a time, which would cost a commit for each.
      for (
        const other of spec.concurrency || spec.rateLimit ? [] : this.#reconciler.works.values()
      ) {
        const isAlike = other.resolver === work.resolver && other.owner.line === work.owner.line;
        if (isAlike && other.state === "queued") this.#owe(other);
      }
    }
    const entry = this.#latest.get(work.id);
    const isReady = entry?.key === toHex(key) && !entry.waiting && entry.wakeAt === undefined &&
      (entry.state === "started" || entry.state === "pending" && !this.#isOwed(work));
    if (!isReady) this.#next.add(work);
    return isReady;
  }

  /** Notes a start. From the first on, what becomes wanted is not what the stored facts wanted. */
  started(id: string): void {
    const { entries } = this.restorer;
    entries.delete(id);
    for (const entry of entries.values()) if (entry.lapsed) entries.delete(entry.id);
  }

  /** Notes that an attempt has ended with its process alive. */
  survived(id: string): void {
    this.#crashes.delete(id);
  }

  /** Notes a success, after which the system may forget the requirement before the next commit. */
  met(id: string): void {
    this.#latest.set(id, { id, state: "done" });
  }

  /** Notes that a requirement is no longer wanted. Says whether a crash now would still run it. */
  withdrawn(id: string): boolean {
    // Another run may only be holding a flag. Anyone else has ended the request.
    if (writer === undefined && this.restorer.entries.get(id)?.state === "pending") {
      this.restorer.entries.delete(id);
    }
    return this.#latest.get(id)?.state === "started";
  }

  /** The entries for a commit, given whether its facts leave out the writes of some run. */
  entries(hidesWrites: boolean): SavedWork[] {
    const { restorer } = this;
    const entries = new Map<string, SavedWork>();
    for (const entry of hidesWrites ? this.#latest.values() : []) {
      const { origin: _origin, batch: _batch, state, ...rest } = entry;
      entries.set(entry.id, {
        ...rest,
        state: state === "started" ? "pending" : state,
        lapsed: true,
      });
    }
    if (!this.#isLoading && !hidesWrites) restorer.prune();
    for (const [id, entry] of restorer.entries) entries.set(id, entry);

    this.hasUnstoredWait = false;
    const works = [...this.#reconciler.works.values()]
      .filter(({ id, resolver }) => resolver && !restorer.awaitsRestart(id));
    const waiting = this.#waitingAmong(works);
    for (const work of works) entries.set(work.id, this.#describe(work, waiting.has(work)));
    this.#latest = entries;
    return [...entries.keys()].sort().map((id) => entries.get(id)!);
  }

  #owe(work: Work): void {
    this.#owed.set(work, bitsOf(work));
  }

  #isOwed(work: Work): boolean {
    return work.key !== undefined && this.#owed.get(work) === work.key;
  }

  /** Those that cannot start without another commit. Whoever fits under a `concurrency` can. */
  #waitingAmong(works: Work[]): Set<Work> {
    const next = this.#next;
    for (const work of next) if (work.state !== "queued") next.delete(work);
    const taken = new Map<Resolver | undefined, number>();
    const take = ({ resolver }: Work) => taken.set(resolver, (taken.get(resolver) ?? 0) + 1);
    for (const work of works) if (work.run || next.has(work)) take(work);

    return new Set(works.filter((work) => {
      const resolverId = work.resolver!.id;
      if (work.state === "retrying") return this.#limits.blockedUntil(resolverId) !== undefined;
      if (work.state !== "queued") return work.state === "debounced" || work.state === "throttled";
      if (next.has(work)) return false;
      if (this.#limits.has(resolverId)) return true;
      const { spec: { concurrency = Infinity, rateLimit }, isBatched } = work.resolver!;
      const room = isBatched ? Infinity : Math.min(concurrency, rateLimit?.runs ?? Infinity);
      if (limitWaitOf(work) > 0 || isHeldBack(work)) return true;
      return (taken.get(work.resolver) ?? 0) >= room || !take(work);
    }));
  }

  #describe(work: Work, isWaiting: boolean): SavedWork {
    checkId(work);
    const { id, state, run, parkedOn, recoveries } = work;
    const wakeAt = wakeAtOf(this.#reconciler, work);
    if (state === "done") return { id, state, ...this.#rerun(work) };
    const key = toHex(bitsOf(work));
    // One that waits for the "retry-later" strategy is not finished.
    if (parkedOn && !(wakeAt !== undefined && work.wanted)) return this.#describeParked(work, key);

    const batch = work.resolver!.isBatched && run && idempotencyKeyOf(run);
    const isOwed = this.#isOwed(work) || isCalled(work) ||
      run && (run.isClaimed || !isUndoable(run));
    const attempts = run && run.attempt.number - (state === "retrying" ? 0 : 1);
    const keepsWait = wakeAt !== undefined && (run || this.#isWorthStoring(work, wakeAt));
    const crashed = this.#crashes.get(id);
    this.hasUnstoredWait ||= state === "collecting" || wakeAt !== undefined && !keepsWait;
    return {
      id,
      key,
      state: isOwed ? "started" : "pending",
      ...batch && { batch },
      ...(isOwed || batch) && { origin: originOf(work) },
      ...keepsWait ? { wakeAt } : isWaiting && { waiting: true },
      ...attempts && { attempts },
      ...recoveries && (keepsWait || wakeAt === undefined) && { recoveries },
      ...crashed?.key === key && { crashes: crashed.crashes },
    };
  }

  #describeParked(work: Work, key: string): SavedWork {
    const uses = inputsOf(work.parkedOn!);
    const keysOf = (some: typeof uses) => some.map((use) => use.fact.key).sort();
    const read = hasPayload(work) ? [] : uses.filter((use) => use.isRead);
    return {
      id: work.id,
      key,
      parkedOn: { inputs: keysOf(uses), read: keysOf(read) },
      ...work.state === "failed"
        ? { state: "failed", error: errorOf(work.error) }
        : { state: "parked" },
      ...(!work.wanted || isCalled(work)) && { origin: originOf(work) },
      ...this.#rerun(work),
    };
  }

  #rerun(work: Work): Pick<SavedWork, "wakeAt"> {
    const wakeAt = rerunAtOf(this.#reconciler, work);
    return wakeAt === undefined ? {} : { wakeAt };
  }

  #isWorthStoring({ id, state }: Work, wakeAt: number): boolean {
    if (this.#latest.get(id)?.wakeAt === wakeAt) return true;
    return state !== "throttled" && wakeAt - this.#reconciler.runtime.clock.now() > this.#briefMs;
  }
}

/** Whether `system.run` wants it. No constraint would bring it back. */
function isCalled({ requesters }: Work): boolean {
  return requesters.some(({ id, caller }) => caller && id.endsWith(RUN));
}

function originOf({ owner: { id, label, caller }, requirement }: Work): SavedWork["origin"] {
  return {
    constraint: id,
    requirement,
    ...label !== id && { item: label },
    ...caller && { called: true },
  };
}
