import { SetpointError } from "../error.ts";
import {
  type Access,
  batch,
  checkWrite,
  computed,
  copyOf,
  invalidate,
  type Node,
} from "../graph/mod.ts";
import { destroyedError } from "../store/mod.ts";
import { type Outcome, randomKey, type TaskRunner } from "../task/mod.ts";
import type { MutationBackend } from "./backend.ts";
import { type Call, droppedError, PAUSED, type StoredCall } from "./call.ts";
import { callContext } from "./context.ts";
import { Reply } from "./reply.ts";
import { mockable, request, runnerFor } from "./requests.ts";
import { writeRow } from "./row.ts";
import { share } from "./share.ts";
import { stamp } from "./stamp.ts";
import { changeTable, Table } from "./table.ts";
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
  /** The call that has failed last since `send` or `retry`. */
  declare lastFailed: Call | undefined;

  /** The calls that have begun, and have not ended or been dropped. */
  readonly pending: Set<Call> = new Set();

  readonly calls: Node<readonly MutationCall<unknown>[]> = computed(this.key, () => {
    const calls = this.rows().sort((a, b) => a.order - b.order);
    return share(
      this.calls.value,
      calls.map(({ item, input, state, error, isPaused }) => {
        return { id: item, input, state, error, isPaused };
      }),
    );
  });

  readonly isPending: Node<boolean> = computed(this.key, () => this.pending.size > 0);

  readonly error: Node<Error | null> = computed(
    this.key,
    () => this.byId.get(this.lastFailed?.id!)?.error ?? null,
  );

  bind(access?: Access): object {
    return createMutationView(this, access);
  }

  send(input: unknown, access?: Access): Promise<unknown> {
    // A form may be cleared before the call's turn has come.
    return this.#send(randomKey(this.runtime.random), { input: copyOf(input) }, access);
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
    changeTable(this, () => {
      const call = this.find(id);
      if (!call || call.state === "running") return;
      this.onEnd?.(call);
      call.remove();
    });
  }

  clear(): void {
    this.resetAt = stamp();
    for (const call of this.rows()) call.remove(true);
  }

  /** Takes in that a call has changed. */
  touch(): void {
    [this.calls, this.isPending, this.error].forEach(invalidate);
  }

  protected createRunner(): TaskRunner {
    const { resolve } = mockable(this, {
      resolve: ({ input }, context) => request(this, input, context),
    });
    return runnerFor(this, {
      cancel: "never",
      key: ({ id }) => id,
      resolve: (task, attempt) => {
        const context = callContext(this, attempt, task.id as string);
        const send = () => resolve!(task as never, context);
        // After a reset, another attempt would go out under the next user's name.
        return this.find(task.id)?.attempt(send, context.signal) ?? PAUSED;
      },
    });
  }

  #send(id: string, fields: Omit<StoredCall, "order">, access?: Access): Promise<unknown> {
    if (!this.isOpen) return this.#refuse(destroyedError(`Sending "${this.key}"`), true);
    // Going by the time puts the call after stored ones that have yet to be loaded.
    const order = Math.max(this.runtime.clock.now(), this.client.lastOrder + 1);
    const stored = { ...fields, order };
    checkWrite(this, []);
    return batch(() => {
      const call = this.row(id);
      writeRow(call, stored, access);
      if (call.stored === stored) {
        this.lastFailed = undefined;
        call.begin();
        return call.reply.promise;
      }
      // A cancelled run's writes are dropped in silence.
      if (!call.reply) call.unlist();
      return this.#refuse(droppedError(this));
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
