import { SetpointError } from "../error.ts";
import {
  type Access,
  batch,
  change,
  checkWrite,
  computed,
  copyOf,
  invalidate,
  type Node,
  read,
  source,
} from "../graph/mod.ts";
import { destroyedError } from "../store/mod.ts";
import { keyOf, type Outcome, type TaskRunner, type TaskSpec } from "../task/mod.ts";
import type { MutationBackend } from "./backend.ts";
import { Call, PAUSED, type StoredCall } from "./call.ts";
import { callContext } from "./context.ts";
import { Reply } from "./reply.ts";
import { share } from "./share.ts";
import { Table } from "./table.ts";
import type { MutationCall } from "./types.ts";
import { createMutationView } from "./view.ts";

/** One mutation in one store. Its rows are the calls that have not been accepted. */
export class Sender extends Table<Call> implements MutationBackend {
  /** Is asked before a call starts. One that it holds back is asked again after `call.schedule()`. */
  declare mayStart?: (call: Call) => boolean;
  /** Each attempt waits for the promise that this may give, which must not reject. */
  declare beforeAttempt?: (call: Call) => Promise<void> | undefined;
  /** Hears the outcome of each call that this store has sent, and with none, of each dismissal. */
  declare onEnd?: (call: Call, outcome?: Outcome) => void;
  /** Set where restoring is routine, as in a durable system: restored calls then use up attempts. */
  declare failsUnanswered?: boolean;
  /** The client's stamp of the last reset. */
  resetAt = 0;
  readonly #list: Node<MutationCall<unknown>[]> = computed(this.key, () => {
    const calls = this.rows().sort((a, b) => a.order - b.order);
    return share(this.#list.value, calls.map((call) => call.describe()));
  });
  readonly #isPending: Node<boolean> = source(this.key, false);
  readonly #error: Node<Error | null> = source<Error | null>(this.key, null);
  #pendingCount = 0;
  #lastFailed: Call | undefined;

  get calls(): readonly MutationCall<unknown>[] {
    return read(this.#list);
  }

  get isPending(): boolean {
    return read(this.#isPending);
  }

  get error(): Error | null {
    return read(this.#error);
  }

  bind(access?: Access): object {
    return createMutationView(this, access);
  }

  send(input: unknown, access?: Access): Promise<unknown> {
    // A form may be cleared before the call's turn has come.
    return this.#send(keyOf([], this.client.runtime.random), { input: copyOf(input) }, access);
  }

  retry(id: string, access?: Access): Promise<unknown> {
    const call = this.find(id);
    if (!call) {
      const message = `Mutation "${this.key}" has no call "${id}".`;
      return this.#refuse(new SetpointError("UNKNOWN_NAME", message), true);
    }
    if (call.state !== "failed") return call.reply.promise;
    return this.#send(id, { input: call.input, isInDoubt: true }, access);
  }

  dismiss(id: string): void {
    this.change(() => {
      const call = this.find(id);
      if (!call || call.state === "running") return;
      this.onEnd?.(call);
      call.remove();
    });
  }

  clear(): void {
    this.resetAt = this.client.stamp();
    for (const call of this.rows()) call.remove(true);
  }

  /** Has the list of calls made again. */
  touch(): void {
    invalidate(this.#list);
  }

  /** Counts a call that has begun or has ceased to be unfinished. */
  countPending(delta: 1 | -1): void {
    this.#pendingCount += delta;
    change(this.#isPending, this.#pendingCount > 0);
  }

  /** Makes that call's error the mutation's. */
  setLastFailed(call: Call | undefined): void {
    this.#lastFailed = call;
    change(this.#error, call?.error ?? null);
  }

  /** Takes a call off the list. */
  unlist(call: Call): void {
    this.byId.delete(call.id);
    if (this.#lastFailed === call) this.setLastFailed(undefined);
    this.touch();
  }

  droppedError(): SetpointError {
    const message = `A call of mutation "${this.key}" was dropped before it was sent.`;
    return new SetpointError("CALL_DROPPED", message);
  }

  protected createRow(id: string, item: unknown): Call {
    return new Call(this, id, item);
  }

  protected createRunner(limits: TaskSpec): TaskRunner {
    const { resolve } = this.mockable({
      resolve: ({ input }, context) => this.request(input, context),
    });
    return this.runnerFor({
      ...limits,
      cancel: "never",
      key: ({ id }) => id,
      resolve: (task, attempt) => {
        const id = task.id as string;
        const send = () => resolve!(task as never, callContext(this, attempt, id));
        // After a reset, another attempt would go out under the next user's name.
        return this.find(id)?.attempt(send) ?? PAUSED;
      },
    });
  }

  #send(id: string, fields: Omit<StoredCall, "order">, access?: Access): Promise<unknown> {
    if (!this.isOpen) return this.#refuse(destroyedError(`Sending "${this.key}"`), true);
    const { client } = this;
    // Going by the time puts the call after stored ones that have yet to be loaded.
    const stored = { ...fields, order: Math.max(client.runtime.clock.now(), client.lastOrder + 1) };
    checkWrite(this, []);
    return batch(() => {
      const call = this.row(id);
      this.write(call, stored, access);
      if (call.stored === stored) {
        this.setLastFailed(undefined);
        call.begin();
        return call.reply.promise;
      }
      // A cancelled run's writes are dropped in silence.
      if (!call.reply) this.unlist(call);
      return this.#refuse(this.droppedError());
    });
  }

  /** The promise of a call that cannot be made. */
  #refuse(error: SetpointError, isReported?: boolean): Promise<unknown> {
    const { promise, ended, reject } = new Reply();
    reject(error);
    // By then, a caller that awaits the promise has said so.
    if (isReported) ended.then().then(() => this.report(error, promise.isHeard));
    return promise;
  }
}
