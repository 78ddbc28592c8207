import { SetpointError } from "../../error.ts";
import { dependenciesOf, inputsOf, useOf } from "../changes/run_dependencies.ts";
import { call } from "../requesters/caller.ts";
import { dismissCallers, tellCallers } from "../requirements/demand.ts";
import { enqueue, finish, park, rerun, rerunAt, waitIn } from "../requirements/transitions.ts";
import { isUndoable, isWanted } from "../rules/cancelling.ts";
import { announceRun, beginRun } from "../running/beginning.ts";
import { endAttempt } from "../running/closing.ts";
import { endDelay, retryAfter, setPhase } from "../running/retrying.ts";
import { Run } from "../running/run.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Constraint } from "../requesters/constraint.ts";
import { identify } from "../requesters/identity.ts";
import { Work } from "../requirements/work.ts";
import type { OuterLimits, SystemParts } from "./types.ts";
import { inputNamed } from "./inputs.ts";
import {
  errorFrom,
  fromHex,
  isParked,
  isUnfinished,
  RUN,
  type SavedWork,
  wasInFlight,
} from "./saved_work.ts";

/** The entries of a loaded record, and how a new system takes each over. */
export class WorkRestorer {
  /** Those that it has not taken over yet. */
  readonly entries: Map<string, SavedWork>;
  readonly #system: SystemParts;
  readonly #reconciler: Reconciler;
  readonly #limits: OuterLimits;
  /** Hears of each requirement whose run has to finish, whether or not it is wanted. */
  readonly #onOwed: (work: Work) => void;
  /** The items of `each` constraints, by label. */
  #items: Map<string, Constraint> | undefined;

  constructor(
    system: SystemParts,
    entries: SavedWork[],
    limits: OuterLimits,
    onOwed: (work: Work) => void,
  ) {
    this.entries = new Map(entries.map((entry) => [entry.id, entry]));
    this.#system = system;
    this.#reconciler = system.reconciler;
    this.#limits = limits;
    this.#onOwed = onOwed;
  }

  /** Gives a requirement that has become wanted the key, state and wait that it was stored with. */
  adopt(id: string): void {
    const entry = this.entries.get(id);
    const work = this.#reconciler.works.get(id);
    if (!entry || !work?.resolver) return;
    if (entry.key) work.key = fromHex(entry.key);
    // The call that is being made would wake it at once, so that is left to `adoptUnwanted`.
    if (isParked(entry) && work.callers > 0) return;
    // Even a pending one may have begun. It keeps its key until it starts, since runs can resume in
    // another order, and one that takes a shared flag makes the others unwanted for a while.
    if (isUnfinished(entry)) return this.#resumeWait(work, entry);
    this.entries.delete(id);
    if (isParked(entry)) this.#park(work, entry);
    else finish(work);

    const { wakeAt } = entry;
    const repeatsAt = work.wakeAt;
    // The code may have changed, and lost its `every` or got a shorter one.
    if (wakeAt === undefined || repeatsAt === undefined && !work.parkedOn) return;
    if (wakeAt <= this.#reconciler.runtime.clock.now()) rerun(work, "asked");
    else if (repeatsAt !== undefined) rerunAt(work, Math.min(wakeAt, repeatsAt));
  }

  /**
   * Brings back what no constraint has emitted in the first pass: calls, and parked work, which
   * still shows in `status()`. Gives the ids of the runs that have to finish all the same.
   */
  adoptUnwanted(): string[] {
    const owed: string[] = [];
    for (const entry of this.entries.values()) {
      const { id, state, origin } = entry;
      const work = this.#reconciler.works.get(id);
      if (work?.callers && state === "failed") this.#failCallers(work, entry);
      if (!origin || work) continue;
      if (isParked(entry)) this.#recreateParked(entry);
      else if (origin.called) this.#recreate(entry);
      else if (state === "started") owed.push(id);
    }
    return owed;
  }

  /** Whether a requirement was stored in a run, which has to be put together again. */
  awaitsRestart(id: string): boolean {
    const entry = this.entries.get(id);
    return !!entry && wasInFlight(entry);
  }

  /** The next such run that has to go on though the queue has not started it. */
  get nextOwed(): string | undefined {
    for (const { id, state, attempts } of this.entries.values()) {
      if (state === "started" || attempts && this.#reconciler.works.get(id)) return id;
    }
    return undefined;
  }

  /** Starts again the run that `id` was stored in, with all its batch, at the attempt it was at. */
  restart(id: string): void {
    const { works: live, runtime: { clock } } = this.#reconciler;
    const entry = this.entries.get(id)!;
    const { batch, state, attempts, wakeAt } = entry;
    const entries = batch ? [...this.entries.values()].filter((e) => e.batch === batch) : [entry];
    const works = entries.flatMap((each) => {
      this.entries.delete(each.id);
      const work = live.get(each.id) ?? this.#recreate(each);
      if (work?.resolver) work.key = fromHex(each.key!);
      else this.#reportLost(each);
      return work?.resolver ? work : [];
    });
    if (works.length === 0) return;
    // A batch's key is the XOR of its members' keys. It has to stay even if a member is lost.
    if (batch) works[0].key = works.slice(1).reduce((key, work) => key ^ work.key!, fromHex(batch));
    if (state === "started") works.forEach(this.#onOwed);

    // A limited run goes on as a retry does, so that the listener can hold its attempt back.
    const isWaiting = wakeAt !== undefined || this.#limits.has(works[0].resolver!.id);
    const waitMs = isWaiting ? Math.max((wakeAt ?? 0) - clock.now(), 0) : undefined;
    // A run that waits is at the attempt that has failed, and 0 if none has.
    const attempt = isWaiting ? attempts ?? 0 : attempts && attempts + 1;
    const run = new Run(works, attempt);
    // Its claim is among the stored facts, so it will not make it again.
    run.isClaimed = state === "started" && isUndoable(run) && !isWanted(run);
    resume(run, waitMs);
  }

  /** Forgets the entries that the system has had its chance to want. */
  prune(): void {
    for (const { id, state } of this.entries.values()) {
      if (state !== "started" && !this.#reconciler.works.get(id)) this.entries.delete(id);
    }
  }

  #resumeWait(work: Work, entry: SavedWork): void {
    const { wakeAt, recoveries = 0, crashes } = entry;
    const ms = (wakeAt ?? 0) - this.#reconciler.runtime.clock.now();
    work.recoveries = recoveries;
    if (ms > 0 && !wasInFlight(entry)) {
      waitIn(work, "debounced", ms);
      work.wakeAt = wakeAt;
    } else if (
      work.state === "debounced" && (wakeAt !== undefined || crashes || wasInFlight(entry))
    ) {
      enqueue(work, work.cause);
    }
  }

  #park(work: Work, entry: SavedWork): void {
    const { inputs = [], read = [] } = entry.parkedOn ?? {};
    const deps = dependenciesOf(work.owner.writer);
    const followed = new Map(inputsOf(deps).map(({ fact }) => [fact.key, fact]));
    const wasRead = new Set(read);
    for (const key of inputs) {
      const fact = followed.get(key) ?? inputNamed(this.#system, key);
      if (fact) useOf(deps, fact, true).isRead ||= wasRead.has(key);
    }
    park(work, deps, entry.state === "failed" ? { error: errorFrom(entry) } : undefined);
  }

  #recreateParked(entry: SavedWork): void {
    const work = this.#recreate(entry);
    if (!work) return;
    if (work.callers === 0) return this.adopt(entry.id);
    this.entries.delete(entry.id);
    this.#park(work, entry);
  }

  /** A query or a mutation has asked again for what keeps killing the process. It hears why not. */
  #failCallers(work: Work, entry: SavedWork): void {
    const callers = dismissCallers(work);
    this.entries.delete(entry.id);
    this.#park(work, entry);
    tellCallers(callers, { error: errorFrom(entry) });
  }

  #recreate(entry: SavedWork): Work | undefined {
    const { id, origin } = entry;
    if (!origin) return;
    const reconciler = this.#reconciler;
    if (origin.called) {
      const [instance, caller] = this.#system.locate(origin.constraint);
      const name = isParked(entry) ? RUN : caller;
      const identified = instance && identify(instance, origin.requirement);
      if (!identified?.resolver) return;
      // Whoever called is gone, so a failure goes to the error boundary.
      call(instance!, origin.requirement, { name, onEnd() {}, takesError: () => false });
      return reconciler.works.get(identified.id);
    }
    const owner = this.#itemOf(origin.item) ?? reconciler.constraints.get(origin.constraint);
    const identified = owner && identify(owner.scope, origin.requirement);
    return identified?.resolver && new Work(owner!, { ...identified, id });
  }

  #itemOf(label: string | undefined): Constraint | undefined {
    if (label === undefined) return;
    this.#items ??= new Map(
      [...this.#reconciler.constraints.values()].flatMap((constraint) => constraint.members())
        .map((member) => [member.label, member]),
    );
    const item = this.#items.get(label);
    return item?.isRemoved ? undefined : item;
  }

  #reportLost({ id, key, origin }: SavedWork): void {
    const sourceId = origin?.constraint;
    this.#reconciler.runtime.errors.report(
      new SetpointError(
        "NO_RESOLVER",
        `${id} was running with key ${key}, and cannot be finished: constraint "${sourceId}" or ` +
          "its resolver is gone. Check what became of it.",
        { source: "constraint", sourceId },
      ),
    );
  }
}

/** Begins a run that may have `waitMs` of a retry delay left. With 0, it asks for its next attempt at once. */
function resume(run: Run, waitMs: number | undefined): void {
  if (waitMs === undefined) return beginRun(run);
  announceRun(run);
  endAttempt(run, "over");
  setPhase(run, "waiting");
  if (waitMs > 0) retryAfter(run, waitMs);
  else if (run.works.length > 0) endDelay(run, 0);
}
