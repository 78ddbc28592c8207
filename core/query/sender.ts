import type { Requirement } from "../contract/mod.ts";
import type { Row } from "../collection/mod.ts";
import { SetpointError } from "../error.ts";
import {
  type Access,
  asSomeoneElse,
  batch,
  type Check,
  computed,
  copyOf,
  invalidate,
  type Node,
  read,
  store,
  UNSET,
  untracked,
  type Write,
} from "../graph/mod.ts";
import { shallowEqual } from "../observe/equality.ts";
import { keyOf, type Outcome } from "../task/mod.ts";
import { destroyedError } from "../store/mod.ts";
import { Call, type StoredCall } from "./call.ts";
import type { Host } from "./host.ts";
import { type Dispatcher, Outbox } from "./outbox.ts";
import { Reply } from "./reply.ts";
import { type Keeper, Store } from "./store.ts";
import type { Mutation, MutationCall, MutationOptions, QueryContext } from "./types.ts";

/** What an attempt gives in place of a result or an error when it finds the network gone. */
const PAUSED = /* @__PURE__ */ Symbol();

/** A timeout, and the TypeError with which `fetch` fails, are no refusal: no answer came. */
function isRefusal(error: unknown): boolean {
  return !(error instanceof TypeError) && (error as Error)?.name !== "TimeoutError";
}

/** One mutation in one system: its calls, and the stored rows of those that are unfinished. */
export class Sender implements Keeper, Dispatcher {
  readonly store: Store;
  readonly #host: Host;
  readonly #options: MutationOptions<unknown, unknown>;
  readonly #outbox: Outbox;
  /** By id. */
  readonly #calls = new Map<unknown, Call>();
  readonly #list: Node<MutationCall<unknown>[]>;
  readonly #error: Node<Error | null>;
  #lastFailed: Call | undefined;

  constructor(host: Host, options: MutationOptions<unknown, unknown>, fits: Check) {
    this.#host = host;
    this.#options = options;
    this.#outbox = Outbox.of(host);
    this.#list = computed(host.key, () => this.#describe());
    this.#error = computed(host.key, () => this.#lastFailed?.error as Error ?? null);
    this.store = new Store(host.site, fits, this);
  }

  viewFor(access?: Access): Mutation<unknown, unknown> {
    const list = () => read(this.#list);
    const error = this.#error;
    return {
      get calls() {
        return list();
      },
      get isPending() {
        return list().some(({ state }) => state !== "failed");
      },
      get error() {
        return read(error);
      },
      send: (input) => this.#send(keyOf([], this.#host.runtime.random), input, access),
      retry: (id) => {
        const call = this.#calls.get(id);
        if (call?.state === "failed") return this.#send(id, call.input, access);
        return call?.reply.promise ??
          this.#refuse(
            new SetpointError("UNKNOWN_NAME", `Mutation "${this.#host.key}" has no call "${id}".`),
          );
      },
      dismiss: (id) =>
        this.#host.change(() => {
          const call = this.#calls.get(id);
          if (!call || call.state === "running") return;
          if (call.state === "waiting") this.#outbox.remove(call, call.giveUp());
          this.#drop(call);
        }),
      reset: () => this.#host.change(() => this.#calls.forEach((call) => this.#drop(call))),
    };
  }

  /** A row that goes by an undo, as that of an event that throws, takes its call along. */
  changed(row: Row): void {
    const call = this.#calls.get(row.id);
    if (!row.isPresent && call?.state === "waiting") this.#forget(call);
  }

  merge(row: Row, stored: unknown, write: Write): void {
    if (this.#calls.has(row.id)) return;
    write(row, stored);
    if (row.isPresent) this.#adopt(row, true);
  }

  /** Makes one attempt of a call, unless there is no network to make it over. */
  async attempt(
    requirement: Requirement,
    { signal, attempt, services }: QueryContext,
    send: (requirement: Requirement, context: QueryContext) => unknown,
  ): Promise<unknown> {
    const { client } = this.#host;
    const idempotencyKey = requirement.id as string;
    const call = this.#calls.get(idempotencyKey);
    // After a logout, another attempt would go out under the next user's name.
    if (!call || !client.presence.isOnline) return PAUSED;
    call.startedAt = Math.min(call.startedAt, client.stamp());
    call.state = "running";
    call.unanswered++;
    batch(() => this.touch());
    try {
      return await send(requirement, { signal, attempt, services, idempotencyKey });
    } catch (error) {
      if (!client.presence.isOnline) return PAUSED;
      if (!signal.aborted && isRefusal(error)) call.unanswered--;
      throw error;
    }
  }

  start(call: Call): void {
    const payload = { id: call.row.id, input: call.input };
    call.withdraw = this.#host.want(
      payload,
      (outcome) => asSomeoneElse(() => this.#end(call, outcome)),
      () => call.reply.promise.isHeard,
    );
  }

  fail(call: Call, error: unknown): void {
    call.reply.reject(error);
    this.#outbox.remove(call, call.fail(error));
    if (call.isDropped) return;
    this.#lastFailed = call;
    this.#unstore(call);
  }

  touch(): void {
    invalidate(this.#list);
    invalidate(this.#error);
  }

  #send(id: string, input: unknown, access: Access | undefined): Promise<unknown> {
    const host = this.#host;
    if (!host.isOpen) return this.#refuse(destroyedError(`Sending "${host.key}"`));
    const stored: StoredCall = {
      // A form may be cleared before the call's turn has come.
      input: copyOf(input),
      order: this.#outbox.nextOrder(host.runtime.clock.now()),
      ...this.#calls.get(id)?.isInDoubt && { isInDoubt: true },
    };
    return batch(() => {
      this.store.writeEntry(id, stored, access);
      const row = this.store.find(id);
      if (row?.isPresent) return this.#adopt(row, false).reply.promise;
      // A cancelled run's writes are dropped in silence.
      const { promise, reject } = new Reply();
      reject(this.#dropped());
      return promise;
    });
  }

  #adopt(row: Row, isRestored: boolean): Call {
    const call = new Call(this.#host, this.#options, row, () => this.#outbox.schedule());
    // The server may have it already.
    if (isRestored || call.isInDoubt) [call.startedAt, call.unanswered] = [0, 1];
    if (!isRestored) this.#lastFailed = undefined;
    this.#calls.set(row.id, call);
    this.#outbox.add(call, this);
    untracked(() => call.begin());
    this.touch();
    return call;
  }

  #end(call: Call, outcome: Outcome): void {
    call.withdraw = undefined;
    if (!this.#host.isOpen) return;
    const isPaused = "error" in outcome
      ? !this.#host.client.presence.isOnline
      : outcome.value === PAUSED;
    if (isPaused) {
      call.state = "waiting";
      if (call.isDropped) this.#forget(call);
      this.#outbox.schedule();
      this.touch();
    } else if ("error" in outcome) {
      this.fail(call, outcome.error);
    } else {
      call.reply.resolve(outcome.value);
      this.#calls.delete(call.row.id);
      this.#outbox.remove(call, call.isDropped ? [] : call.accept(outcome.value));
      this.#unstore(call);
    }
  }

  #drop(call: Call): void {
    this.#forget(call);
    call.fold();
    this.#unstore(call);
  }

  /** Takes a call off the list. One that is running keeps its place in its queue until it ends. */
  #forget(call: Call): void {
    this.#calls.delete(call.row.id);
    if (this.#lastFailed === call) this.#lastFailed = undefined;
    call.isDropped = true;
    call.lift();
    this.touch();
    if (call.state === "running") return;
    call.withdraw?.();
    call.reply.reject(this.#dropped());
    this.#outbox.remove(call);
  }

  #unstore({ row }: Call): void {
    if (row.isPresent) store(row, UNSET);
    this.touch();
  }

  #dropped(): SetpointError {
    return new SetpointError(
      "CALL_DROPPED",
      `A call of mutation "${this.#host.key}" was dropped before it was sent.`,
    );
  }

  /** The promise of a call that cannot be made. */
  #refuse(error: SetpointError): Promise<unknown> {
    const { promise, reject } = new Reply();
    reject(error);
    queueMicrotask(() => queueMicrotask(() => this.#host.report(error, promise.isHeard)));
    return promise;
  }

  #describe(): MutationCall<unknown>[] {
    const { isOnline } = this.#host.client.presence;
    const list = [...this.#calls.values()].sort((a, b) => a.order - b.order).map((call) =>
      call.describe(isOnline)
    );
    return shallowEqual(list, this.#list.value) ? this.#list.value : list;
  }
}
