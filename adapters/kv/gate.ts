import type { WantedRequirement } from "../../core/contract/requirement.ts";
import type { Reconciler } from "../../core/reconcile/reconciler.ts";
import type { Work } from "../../core/reconcile/wanting/work.ts";
import type { Runtime } from "../../core/system/runtime.ts";
import type { Committer } from "./committer.ts";
import { loopGuard } from "./loop_guard.ts";
import type { WorkLog } from "./work_log.ts";

/** Decides when to commit, and lets no resolver start while a commit is due or under way. */
export class Gate {
  /** Rejects when a commit has failed, or `fail` is called. */
  readonly failure: Promise<never>;
  fail!: (error: unknown) => void;
  readonly #reconciler: Reconciler;
  readonly #log: WorkLog;
  readonly #committer: Committer;
  readonly #stopsLoop: (work: Work) => boolean;
  #isOpen = false;
  #isDue = false;
  #committing: Promise<void> | undefined;
  /** Called after the next commit. */
  #waiting: (() => void)[] = [];

  constructor({ reconciler, plugins }: Runtime, log: WorkLog, committer: Committer) {
    this.#reconciler = reconciler;
    this.#log = log;
    this.#stopsLoop = loopGuard(reconciler);
    this.#committer = committer;
    this.failure = new Promise((_, reject) => this.fail = reject);
    const onEnd = (_: string, { id }: WantedRequirement) => {
      committer.ended.add(id);
      this.#isDue = true;
    };
    reconciler.mayStart = (work) => this.#mayStart(work);
    plugins.use({
      onRequirementCreated: ({ id }) => log.adopt(id),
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

  /** Resolves once what has happened so far is committed. It never does if that fails. */
  commit(): Promise<void> {
    this.#isDue = true;
    this.#commitIfDue();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  /** As `commit`, but only if something has called for one. */
  async catchUp(): Promise<void> {
    if (this.#isDue || this.#committing) await this.commit();
  }

  /** The commit under way, if there is one. It does not reject. */
  get committing(): Promise<void> | undefined {
    return this.#committing;
  }

  #mayStart(work: Work): boolean {
    if (!this.#isOpen) return false;
    const isQuiet = !this.#isDue && !this.#committing;
    if (isQuiet && this.#log.restart(work.id)) {
      this.#reconciler.schedule();
      return false;
    }
    if (!this.#log.prepare(work)) this.#isDue = true;
    if (!isQuiet || this.#isDue) return false;
    if (!this.#stopsLoop(work)) return true;
    this.open(true);
    return false;
  }

  #commitIfDue(): void {
    if (!this.#isDue || !this.#isOpen) return;
    // A microtask later, so that no pass is half done.
    this.#committing ??= Promise.resolve().then(async () => {
      while (this.#isDue && this.#isOpen) {
        const waiting = this.#waiting.splice(0);
        this.#isDue = false;
        await this.#committer.commit(false);
        for (const resolve of waiting) resolve();
      }
      this.#committing = undefined;
      this.#reconciler.schedule();
    }).catch(this.fail);
  }
}
