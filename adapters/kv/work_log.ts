import { SetpointError } from "../../core/error.ts";
import { Footprint } from "../../core/reconcile/changes/footprint.ts";
import { hasPayload, identify } from "../../core/reconcile/wanting/identity.ts";
import { newKey } from "../../core/reconcile/running/keys.ts";
import { Work } from "../../core/reconcile/wanting/work.ts";
import type { Runtime } from "../../core/system/runtime.ts";
import type { StoredWork } from "./format.ts";
import {
  checkId,
  errorOf,
  fromHex,
  isParked,
  isUnfinished,
  toHex,
  wasInFlight,
} from "./work_entry.ts";

/** Carries the state of each requirement out of a record into a system, and back. */
export class WorkLog {
  readonly #runtime: Runtime;
  /** The loaded entries that the system has not taken over yet. */
  readonly #inherited: Map<string, StoredWork>;
  /** The entries of the latest commit. */
  #latest: Map<string, StoredWork>;
  /** The keys of work that has to finish after a crash, whether or not it is wanted then. */
  readonly #owed = new Set<bigint | undefined>();

  constructor(runtime: Runtime, entries: StoredWork[]) {
    this.#runtime = runtime;
    this.#inherited = new Map(entries.map((entry) => [entry.id, entry]));
    this.#latest = new Map(this.#inherited);
    // No constraint will emit these, but they still show in `status()`.
    for (const entry of entries) {
      if (isParked(entry) && entry.origin && this.#recreate(entry)) this.adopt(entry.id);
    }
  }

  /** Gives a requirement that has become wanted the key and state that it was stored with. */
  adopt(id: string): void {
    const { reconciler, facts } = this.#runtime;
    const entry = this.#inherited.get(id);
    const work = reconciler.works.get(id);
    if (!entry || !work?.resolver) return;
    if (entry.key) work.key = fromHex(entry.key);
    // Even a pending one may have begun. It keeps its key until it starts, since runs can resume in
    // another order, and one that takes a shared flag makes the others unwanted for a while.
    if (isUnfinished(entry)) return;
    this.#inherited.delete(id);
    if (entry.state === "done") work.finish();
    if (!isParked(entry)) return;

    const footprint = new Footprint(reconciler, work.owner.party).follow(work.owner);
    for (const key of entry.parkedOn?.inputs ?? []) {
      const fact = facts.get(key);
      if (fact) footprint.note(fact, true).isRead = entry.parkedOn!.read.includes(key);
    }
    const error = entry.error && Object.assign(new Error(entry.error.message), entry.error);
    work.park(footprint, entry.state === "failed" ? { error } : undefined);
  }

  /** Starts again the run that `id` was stored in, with all its batch. Says whether there was one. */
  restart(id: string): boolean {
    const inherited = this.#inherited;
    if (!this.#awaitsRestart(id)) return false;
    const entry = inherited.get(id)!;
    const { batch } = entry;
    const entries = batch ? [...inherited.values()].filter((e) => e.batch === batch) : [entry];
    const works = entries.flatMap((each) => {
      inherited.delete(each.id);
      const work = this.#runtime.reconciler.works.get(each.id) ?? this.#recreate(each);
      if (work?.resolver) work.key = fromHex(each.key!);
      else this.#reportLost(each);
      return work?.resolver ? work : [];
    });
    if (works.length === 0) return true;
    // A batch's key is the XOR of its members' keys. It has to stay even if a member is lost.
    if (batch) works[0].key = works.slice(1).reduce((key, work) => key ^ work.key!, fromHex(batch));
    if (entry.state === "started") { for (const work of works) this.#owed.add(work.key); }
    this.#runtime.reconciler.starter.force(works);
    return true;
  }

  /** Whether a run that has to finish has not been started again yet. */
  get owesMore(): boolean {
    return [...this.#inherited.values()].some(({ state }) => state === "started");
  }

  /** Starts one run that has to finish though nothing wants it. With none left, loading is over. */
  restartOwed(): boolean {
    for (const { id, state } of this.#inherited.values()) {
      if (state === "started") return this.restart(id);
    }
    this.#inherited.clear();
    return false;
  }

  /** Notes that `work` is next to start. Says whether the latest commit has all that this needs. */
  prepare(work: Work): boolean {
    const { resolver, owner } = work;
    const { spec } = resolver!;
    const key = work.key ??= newKey();
    // A batch has a commit of its own. Members that were owed before it would resume one by one.
    if (spec.cancel === "never" && !work.resolver!.isBatched && !this.#owed.has(key)) {
      // The queue asks about one at a time, which would cost a commit for each.
      const others = spec.concurrency ? [] : owner.emitted;
      for (const each of [work, ...others]) {
        const isNext = each.resolver === resolver && each.state === "queued";
        if (isNext) this.#owed.add(each.key ??= newKey());
      }
    }
    const entry = this.#latest.get(work.id);
    return entry?.key === toHex(key) &&
      (entry.state === "started" || entry.state === "pending" && !this.#owed.has(key));
  }

  /** Notes a start. From the first on, what becomes wanted is not what the stored facts wanted. */
  started(id: string): void {
    this.#inherited.delete(id);
    for (const entry of this.#inherited.values()) {
      if (entry.lapsed) this.#inherited.delete(entry.id);
    }
  }

  /** Notes a success, after which the system may forget the requirement before the next commit. */
  met(id: string): void {
    this.#latest.set(id, { id, state: "done" });
  }

  /** The entries for a commit, given whether its facts leave out the writes of some run. */
  entries(hidesWrites: boolean): StoredWork[] {
    const entries = new Map<string, StoredWork>();
    for (const entry of hidesWrites ? this.#latest.values() : []) {
      const { origin: _origin, batch: _batch, state, ...rest } = entry;
      entries.set(entry.id, {
        ...rest,
        state: state === "started" ? "pending" : state,
        lapsed: true,
      });
    }
    for (const [id, entry] of this.#inherited) entries.set(id, entry);
    for (const work of this.#runtime.reconciler.works.values()) {
      if (work.resolver && !this.#awaitsRestart(work.id)) {
        entries.set(work.id, this.#describe(work));
      }
    }
    this.#latest = entries;
    return [...entries.keys()].sort().map((id) => entries.get(id)!);
  }

  #awaitsRestart(id: string): boolean {
    const entry = this.#inherited.get(id);
    return !!entry && wasInFlight(entry);
  }

  #describe(work: Work): StoredWork {
    checkId(work);
    const { id, state, run, parkedOn, requirement, owner } = work;
    if (state === "done") return { id, state };
    const key = toHex(work.key ??= newKey());
    const origin = { constraint: owner.id, requirement };
    // One that waits for the "retry-later" strategy is not finished.
    if (parkedOn && !(work.cancelRecovery && work.wanted)) {
      const notes = parkedOn.inputs;
      const keysOf = (some: typeof notes) => some.map((note) => note.fact.key).sort();
      const read = hasPayload(requirement) ? [] : notes.filter((note) => note.isRead);
      return {
        id,
        key,
        parkedOn: { inputs: keysOf(notes), read: keysOf(read) },
        ...state === "failed" ? { state, error: errorOf(work.error) } : { state: "parked" },
        ...!work.wanted && { origin },
      };
    }
    const batch = work.resolver!.isBatched && run?.idempotencyKey;
    const isOwed = this.#owed.has(work.key) || run && (run.isClaimed || !run.isUndoable);
    return {
      id,
      key,
      state: isOwed ? "started" : "pending",
      ...batch && { batch },
      ...(isOwed || batch) && { origin },
    };
  }

  #recreate({ id, origin }: StoredWork): Work | undefined {
    const { reconciler } = this.#runtime;
    const constraint = reconciler.constraints.get(origin!.constraint);
    const identified = constraint && identify(constraint.scope, origin!.requirement);
    return identified?.resolver && new Work(reconciler, constraint!, { ...identified, id });
  }

  #reportLost({ id, key, origin }: StoredWork): void {
    const sourceId = origin!.constraint;
    this.#runtime.reconciler.boundary.report(
      new SetpointError(
        "NO_RESOLVER",
        `${id} was running with key ${key}, and cannot be finished: constraint "${sourceId}" or ` +
          "its resolver is gone. Check what became of it.",
        { source: "constraint", sourceId },
      ),
    );
  }
}
