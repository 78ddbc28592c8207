import type { Connections } from "./connections.ts";
import type { Statement } from "./drivers/driver.ts";
import { execute } from "./execute.ts";

/** How many statements of one kind are under way at once. Calls that come meanwhile share the next. */
const MAX_IN_FLIGHT = 2;

/** Runs after the microtasks, so that calls which one answer sets off are in one batch. */
const soon: (callback: () => void) => unknown = Reflect.get(globalThis, "setImmediate") ??
  ((callback) => queueMicrotask(callback));

/** How to make several calls of one kind in one statement. */
export interface BatchKind<Call, Row, Result> {
  /** How much of a statement a call fills, where 1 is all of it. */
  shareOf(call: Call): number;
  statementFor(calls: Call[]): Statement;
  resultsOf(rows: Row[], calls: Call[]): Result[];
}

interface Queued<Call, Result> {
  call: Call;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Gathers the calls that many ids make at the same time into few statements. That saves round trips
 * and disk flushes, and has one connection serve any number of leases.
 */
export class Batcher<Call, Row, Result> {
  readonly #connections: Connections;
  readonly #kind: BatchKind<Call, Row, Result>;
  readonly #timeoutMs: () => number;
  readonly #queue: Queued<Call, Result>[] = [];
  /** The statements that count as under way. One that is slow does not, as it may never end. */
  readonly #inFlight = new Set<object>();
  /** The statement that is waiting for a connection, and will then take the head of the queue. */
  #next: object | undefined;

  constructor(
    connections: Connections,
    kind: BatchKind<Call, Row, Result>,
    timeoutMs: () => number,
  ) {
    this.#connections = connections;
    this.#kind = kind;
    this.#timeoutMs = timeoutMs;
  }

  add(call: Call): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.#queue.push({ call, resolve, reject });
      this.#schedule();
    });
  }

  #schedule(): void {
    if (this.#next || this.#queue.length === 0 || this.#inFlight.size >= MAX_IN_FLIGHT) return;
    const statement = {};
    this.#next = statement;
    this.#inFlight.add(statement);
    soon(() => this.#send(statement));
  }

  async #send(statement: object): Promise<void> {
    let batch: Queued<Call, Result>[] | undefined;
    const callsOf = () => batch!.map(({ call }) => call);
    const stopCounting = () => {
      this.#inFlight.delete(statement);
      this.#schedule();
    };
    try {
      const rows = await execute<Row>(this.#connections, {
        build: () => {
          batch = this.#takeBatch();
          return this.#kind.statementFor(callsOf());
        },
        timeoutMs: this.#timeoutMs(),
        onSlow: stopCounting,
      });
      const results = this.#kind.resultsOf(rows, callsOf());
      batch!.forEach(({ resolve }, n) => resolve(results[n]));
    } catch (error) {
      // With no connection to be had, all that waits fails, or the queue would grow without end.
      for (const { reject } of batch ?? this.#queue.splice(0)) reject(error);
      if (!batch) this.#next = undefined;
    }
    stopCounting();
  }

  #takeBatch(): Queued<Call, Result>[] {
    const queue = this.#queue;
    let count = 0;
    let filled = 0;
    for (const { call } of queue) {
      filled += this.#kind.shareOf(call);
      if (filled > 1 && count > 0) break;
      count++;
    }
    const batch = queue.splice(0, count);
    this.#next = undefined;
    this.#schedule();
    return batch;
  }
}
