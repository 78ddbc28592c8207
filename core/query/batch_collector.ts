import type { TaskInput, TaskRunner } from "../task/mod.ts";
import { after, type Cancel } from "../timer.ts";
import type { Result } from "./batched.ts";
import type { Cache } from "./cache.ts";
import type { Attempt } from "./context.ts";
import { ignore } from "./reply.ts";
import { runnerFor } from "./requests.ts";

/** One attempt of one entry, which waits for its share of a batch. */
interface Member {
  readonly task: TaskInput;
  readonly signal: AbortSignal;
  resolve(data: unknown): void;
  reject(error: unknown): void;
  /** Withdraws its batch if no member is left, once it is in one. */
  leaveBatch?(): void;
}

type LoadBatch = (tasks: never[], attempt: object) => Promise<Result[]>;

/**
 * Batches the loads of a store that has no reconciler to do so. Each entry is a task, with its own
 * attempts and timeout. Each batch is a task too, to which `concurrency` and `rateLimit` apply.
 */
export class BatchCollector {
  readonly #cache: Cache;
  readonly #runner: TaskRunner;
  readonly #waiting = new Set<Member>();
  #cancelWindow: Cancel | undefined;

  constructor(cache: Cache, loadBatch: LoadBatch) {
    this.#cache = cache;
    this.#runner = runnerFor(cache, {
      retry: undefined,
      timeout: undefined,
      resolve: ({ members }, attempt) => answer(members as Member[], loadBatch, attempt),
    });
  }

  /** Adds one attempt to the next batch, and returns its data. */
  readonly join = (task: TaskInput, attempt: object): Promise<unknown> =>
    new Promise((resolve, reject) => {
      const { options: { windowMs = 50, maxSize }, runtime } = this.#cache;
      const member: Member = { task, signal: (attempt as Attempt).signal, resolve, reject };
      member.signal.addEventListener("abort", () => {
        this.#waiting.delete(member);
        if (this.#waiting.size === 0) this.#closeWindow();
        member.leaveBatch?.();
      });
      this.#waiting.add(member);
      // A further attempt has waited already, and is joined only by those that come at the same time.
      const ms = (attempt as Attempt).attempt > 1 ? 0 : windowMs;
      this.#cancelWindow ??= after(runtime.clock, ms, () => this.#send());
      if (this.#waiting.size >= maxSize!) this.#send();
    });

  #send(): void {
    const members = [...this.#waiting];
    this.#waiting.clear();
    this.#closeWindow();
    const withdraw = this.#runner({ members }, ignore, () => true);
    let left = members.length;
    const leaveBatch = () => {
      left--;
      if (left === 0) withdraw();
    };
    for (const member of members) member.leaveBatch = leaveBatch;
  }

  #closeWindow(): void {
    this.#cancelWindow?.();
    this.#cancelWindow = undefined;
  }
}

/** Loads a batch, and ends each member's attempt. It never fails, since the members report their errors. */
async function answer(all: Member[], loadBatch: LoadBatch, attempt: object): Promise<void> {
  const members = all.filter(({ signal }) => !signal.aborted);
  try {
    const results = await loadBatch(members.map(({ task }) => task as never), attempt);
    for (const [index, { success, value, error }] of results.entries()) {
      if (success) members[index].resolve(value);
      else members[index].reject(error);
    }
  } catch (error) {
    for (const member of members) member.reject(error);
  }
}
