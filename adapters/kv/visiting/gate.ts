import type { WantedRequirement } from "../../../core/contract/requirement.ts";
import type { Reconciler } from "../../../core/reconcile/reconciler.ts";
import type { Work } from "../../../core/reconcile/wanting/work.ts";
import type { Runtime } from "../../../core/system/runtime.ts";
import { destroyedError } from "../../../core/system/subscriptions.ts";
import type { Committer } from "./committer.ts";
import type { Lease } from "../holding/lease.ts";
import type { LoopGuard } from "../work/loop_guard.ts";
import type { WorkLog } from "../work/work_log.ts";

/** Decides when to commit, and lets no resolver start while a commit is due or under way. */
export class Gate {
  /** Rejects when a commit has failed, or `fail` is called. */
  readonly failure: Promise<never>;
  fail!: (error: unknown) => void;
  readonly #reconciler: Reconciler;
  readonly #log: WorkLog;
  readonly #committer: Committer;
  readonly #lease: Lease;
  readonly #loops: LoopGuard;
  #isOpen = false;
  #isDue = false;
  #committing: Promise<void> | undefined;
  /** Called after the next commit. */
  #waiting: (() => void)[] = [];
  /** Rejects the `context.commit()` calls that are waiting. */
  readonly #refusals = new Set<(error: unknown) => void>();

  constructor(
    { reconciler, plugins }: Runtime,
    log: WorkLog,
    committer: Committer,
    lease: Lease,
    loops: LoopGuard,
  ) {
    this.#reconciler = reconciler;
    this.#log = log;
    this.#lease = lease;
    this.#loops = loops;
    this.#committer = committer;
    this.failure = new Promise((_, reject) => this.fail = reject);
    const onEnd = (_: string, { id }: WantedRequirement) => {
      committer.ended.add(id);
      log.survived(id);
      this.#isDue = true;
    };
    // Bound, since V8 would put a function literal here, and the system with it, in its old generation.
    reconciler.mayStart = this.#mayStart.bind(this);
    reconciler.onCommit = this.#storeProgress.bind(this);
    reconciler.onRetry = this.#afterCommit.bind(this);
    plugins.use({
      onRequirementCanceled: ({ id }) => this.#isDue = log.withdrawn(id) || this.#isDue,
      onResolverRetry: (_, { id }) => {
        log.survived(id);
        this.#isDue = true;
      },
      onRequirementCreated: ({ id }) => log.inheritance.adopt(id),
      onResolverStart: (_, { id }) => log.started(id),
      onRequirementMet: ({ id }) => log.met(id),
      onResolverComplete: onEnd,
      onResolverError: onEnd,
      // With nothing busy, whoever waits for the system to settle commits, which saves a write.
      onReconcileEnd: () => void (reconciler.busy > 0 && this.#commitIfDue()),
    });
  }

  /** Lets commits and runs go ahead, after a commit of its own if the system has `changed`. */
  open(changed: boolean): void {
    this.#isOpen = true;
    this.#isDue ||= changed;
    this.#reconciler.schedule();
  }

  /** Keeps commits and runs from beginning. */
  close(): void {
    this.#isOpen = false;
  }

  /** Tells the runs that wait for a commit that there will be none. */
  end(failure: unknown): void {
    for (const refuse of this.#refusals) refuse(failure ?? destroyedError("commit()"));
  }

  /** Resolves once what has happened so far is committed. It never does if that fails. */
  commit(): Promise<void> {
    this.#isDue = true;
    this.#commitIfDue();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  /** As `commit`, but only if something has called for one. */
  async catchUp(): Promise<void> {
    if (this.isBehind) await this.commit();
  }

  /** Whether something has called for a commit that has yet to end. */
  get isBehind(): boolean {
    return this.#isDue || !!this.#committing;
  }

  /** The commit under way, if there is one. It does not reject. */
  get committing(): Promise<void> | undefined {
    return this.#committing;
  }

  #mayStart(work: Work): boolean {
    if (!this.#isOpen) return false;
    // Someone may have taken the id, which only a write can rule out.
    this.#isDue ||= this.#lease.isIdle && !this.#committing;
    const isQuiet = !this.isBehind;
    const { inheritance } = this.#log;
    if (inheritance.awaitsRestart(work.id)) {
      if (!isQuiet) return false;
      inheritance.restart(work.id);
      this.#reconciler.schedule();
      return false;
    }
    if (!this.#log.prepare(work)) this.#isDue = true;
    if (!isQuiet || this.#isDue) return false;
    if (!this.#loops.stops(work)) return true;
    this.open(true);
    return false;
  }

  /** The gate may have closed during the commit. */
  #afterCommit(fn: () => void): void {
    this.commit().then(() => this.#isOpen ? fn() : this.#afterCommit(fn));
  }

  #storeProgress(works: readonly Work[]): Promise<void> {
    for (const { id } of works) this.#committer.ended.add(id);
    const stored = new Promise<void>((resolve, reject) => {
      this.#refusals.add(reject);
      this.commit().then(() => (this.#refusals.delete(reject), resolve()));
    });
    // The failure is the visit's, and a resolver need not wait for its commit.
    stored.catch(() => {});
    return stored;
  }

  #commitIfDue(): void {
    if (!this.#isDue || !this.#isOpen) return;
    // A microtask later, so that no pass is half done.
    this.#committing ??= Promise.resolve().then(async () => {
      while (this.#isDue && this.#isOpen) {
        const waiting = this.#waiting.splice(0);
        this.#isDue = false;
        this.#loops.pause();
        await this.#committer.commit(false);
        for (const resolve of waiting) resolve();
      }
      this.#committing = undefined;
      this.#loops.resume();
      this.#reconciler.schedule();
    }).catch(this.fail);
  }
}
