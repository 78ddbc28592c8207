import type { Handover } from "../../reconcile/mod.ts";
import type { Lease } from "../leases/lease.ts";
import type { Permits } from "../limits/permits.ts";
import { destroyedError } from "../system_access.ts";
import type { Committer } from "./committer.ts";

/** What a gate works with. */
interface GateParts {
  handover: Handover;
  committer: Committer;
  lease: Lease;
  permits: Permits;
  /** Hears that an attempt may begin. */
  onStart?(): void;
  /** Hears that a commit has failed, after which the gate stays shut. */
  onFailed(error: unknown): void;
  /** Takes the errors of the "throw" strategy, which would otherwise be uncaught. */
  onRaised(error: unknown): void;
}

/**
 * Decides when to commit. It lets no attempt begin while a commit is due or under way, or without a
 * place under its resolver's limit.
 */
export class CommitGate {
  readonly #handover: Handover;
  readonly #committer: Committer;
  readonly #lease: Lease;
  readonly #permits: Permits;
  readonly #onStart: (() => void) | undefined;
  readonly #onFailed: (error: unknown) => void;
  #isOpen = false;
  #isDue = false;
  #committing: Promise<void> | undefined;
  /** Called after the next commit. */
  readonly #waiting: (() => void)[] = [];
  /** Rejects the `context.commit()` calls that are waiting. */
  readonly #refusals = new Set<(error: unknown) => void>();

  constructor({ handover, committer, lease, permits, onStart, onFailed, onRaised }: GateParts) {
    this.#handover = handover;
    this.#committer = committer;
    this.#lease = lease;
    this.#permits = permits;
    this.#onStart = onStart;
    this.#onFailed = onFailed;
    handover.listen({
      onOutdated: () => {
        this.#isDue = true;
      },
      onRunEnded: (id) => committer.ended.add(id),
      onCommit: (ids) => this.#storeProgress(ids),
      beforeRetry: (proceed, resolverId) => this.#beforeRetry(proceed, resolverId),
      onPassEnded: () => {
        permits.passEnded(handover.hasWorkToStart);
        // With nothing busy, whoever waits for the system to settle commits, which saves a write.
        if (handover.isBusy()) this.#commitIfDue();
      },
      onRaised,
    });
  }

  /** Whether something has called for a commit that has yet to end. */
  get isBehind(): boolean {
    return this.#isDue || !!this.#committing;
  }

  /** The commit under way, if there is one. It does not reject. */
  get committing(): Promise<void> | undefined {
    return this.#committing;
  }

  /** Lets commits and runs go ahead, after a commit of its own if the system `hasChanged`. */
  open(hasChanged: boolean): void {
    this.#isOpen = true;
    this.#isDue ||= hasChanged;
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

  mayStart(id: string, resolverId: string): boolean {
    const handover = this.#handover;
    if (!this.#isOpen) return false;
    const awaitsRestart = handover.awaitsRestart(id);
    const permits = this.#permits.of(resolverId);
    if (!awaitsRestart && permits?.hasRoom() === false) return false;

    // Someone may have taken an idle lease over, which only a write can rule out.
    this.#isDue ||= this.#lease.isIdle && !this.#committing;
    if (!awaitsRestart && !handover.prepareStart(id)) this.#isDue = true;
    if (this.isBehind) return false;
    this.#onStart?.();
    if (awaitsRestart) {
      handover.restart(id);
      handover.schedulePass();
      return false;
    }
    if (handover.stopIfLooping(id)) {
      this.open(true);
      return false;
    }
    permits?.noteAdmitted();
    return true;
  }

  #beforeRetry(proceed: () => void, resolverId: string): void {
    const permits = this.#permits.of(resolverId);
    if (!permits) return this.#afterCommit(proceed);
    permits.keepOne(() =>
      this.#afterCommit(() => {
        permits.stopKeeping();
        proceed();
      })
    );
  }

  /** The gate may have closed during the commit. */
  #afterCommit(fn: () => void): void {
    this.commit().then(() => this.#isOpen ? fn() : this.#afterCommit(fn));
  }

  #storeProgress(ids: string[]): Promise<void> {
    for (const id of ids) this.#committer.ended.add(id);
    const stored = new Promise<void>((resolve, reject) => {
      this.#refusals.add(reject);
      this.commit().then(() => {
        this.#refusals.delete(reject);
        resolve();
      });
    });
    // The activation reports a failure, and a resolver need not wait for its commit.
    stored.catch(() => {});
    return stored;
  }

  #commitIfDue(): void {
    if (!this.#isDue || !this.#isOpen) return;
    // A microtask later, so that no pass is half done.
    this.#committing ??= Promise.resolve().then(() => this.#commitAll()).catch(this.#onFailed);
  }

  async #commitAll(): Promise<void> {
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
  }
}
