import type { Handover } from "../../reconcile/mod.ts";
import { destroyedError } from "../system_access.ts";
import type { Committer } from "./committer.ts";
import type { Lease } from "../leases/lease.ts";

/** Decides when to commit, and lets no resolver start while a commit is due or under way. */
export class CommitGate {
  /** Rejects when a commit has failed, or `fail` is called. */
  readonly failure: Promise<never>;
  fail!: (error: unknown) => void;
  readonly #handover: Handover;
  readonly #committer: Committer;
  readonly #lease: Lease;
  #isOpen = false;
  #isDue = false;
  #committing: Promise<void> | undefined;
  /** Called after the next commit. */
  #waiting: (() => void)[] = [];
  /** Rejects the `context.commit()` calls that are waiting. */
  readonly #refusals = new Set<(error: unknown) => void>();

  constructor(
    handover: Handover,
    committer: Committer,
    lease: Lease,
    onRaised: (error: unknown) => void,
  ) {
    this.#handover = handover;
    this.#lease = lease;
    this.#committer = committer;
    this.failure = new Promise((_, reject) => this.fail = reject);
    handover.listen({
      onOutdated: () => {
        this.#isDue = true;
      },
      onRunEnded: (id) => committer.ended.add(id),
      onCommit: (ids) => this.#storeProgress(ids),
      beforeRetry: (proceed) => this.#afterCommit(proceed),
      onPassEnded: () => {
        // With nothing busy, whoever waits for the system to settle commits, which saves a write.
        if (handover.isBusy()) this.#commitIfDue();
      },
      onRaised,
    });
  }

  /** Lets commits and runs go ahead, after a commit of its own if the system has `changed`. */
  open(changed: boolean): void {
    this.#isOpen = true;
    this.#isDue ||= changed;
    this.#handover.schedulePass();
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

  mayStart(id: string): boolean {
    if (!this.#isOpen) return false;
    // Someone may have taken the id, which only a write can rule out.
    this.#isDue ||= this.#lease.isIdle && !this.#committing;
    const isQuiet = !this.isBehind;
    if (this.#handover.awaitsRestart(id)) {
      if (!isQuiet) return false;
      this.#handover.restart(id);
      this.#handover.schedulePass();
      return false;
    }
    if (!this.#handover.prepareStart(id)) this.#isDue = true;
    if (!isQuiet || this.#isDue) return false;
    if (!this.#handover.stopIfLooping(id)) return true;
    this.open(true);
    return false;
  }

  /** The gate may have closed during the commit. */
  #afterCommit(fn: () => void): void {
    this.commit().then(() => this.#isOpen ? fn() : this.#afterCommit(fn));
  }

  #storeProgress(ids: string[]): Promise<void> {
    for (const id of ids) this.#committer.ended.add(id);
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
        this.#handover.pauseLoopTimer();
        await this.#committer.commit(false);
        for (const resolve of waiting) resolve();
      }
      this.#committing = undefined;
      this.#handover.resumeLoopTimer();
      this.#handover.schedulePass();
    }).catch(this.fail);
  }
}
