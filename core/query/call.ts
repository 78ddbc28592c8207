import type { Row } from "../collection/mod.ts";
import { SetpointError } from "../error.ts";
import { valueKey } from "../graph/mod.ts";
import { shallowEqual } from "../observe/equality.ts";
import { mismatch } from "../schema/mod.ts";
import { Cache } from "./cache.ts";
import type { Reference } from "./define.ts";
import type { Host } from "./host.ts";
import type { Author, Key } from "./layers.ts";
import { errorOf, Reply } from "./reply.ts";
import type { Store } from "./store.ts";
import type { MutationCall, MutationOptions } from "./types.ts";

/** What is stored of an unfinished call, under its idempotency key. */
export interface StoredCall {
  readonly input: unknown;
  readonly order: number;
  /** Whether an earlier try went unanswered. */
  readonly isInDoubt?: boolean;
}

/** A whole query or one entry, in one system. */
export type Target = [cache: Cache, only: Key | undefined];

/** One call of a mutation: what it lays over the queries, and what it makes stale. */
export class Call implements Author {
  readonly host: Host;
  readonly row: Row;
  readonly input: unknown;
  readonly order: number;
  readonly reply: Reply = new Reply();
  startedAt = Infinity;
  acceptedAt = Infinity;
  isInDoubt: boolean;
  /** How many of its attempts are under way or went unanswered, those of an earlier page as one. */
  unanswered = 0;
  state: MutationCall<unknown>["state"] = "waiting";
  error: unknown = null;
  /** What stands for its queue, if it is in one. */
  queue: string | undefined;
  /** Withdraws its run, while it has one. */
  withdraw: (() => void) | undefined;
  /** What one of the user's functions threw, boxed, if nobody has been told yet. */
  fault: [unknown] | undefined;
  /** Whether it has been taken off its mutation's list, and runs only because it has begun. */
  isDropped = false;
  readonly #options: MutationOptions<unknown, unknown>;
  readonly #sentAt: number;
  readonly #onFault: () => void;
  #patched: Target[] = [];
  /** What it is expected to invalidate, if that can be told without its result. */
  #forecast: Target[] | undefined;
  #hasFaulted = false;
  #line: MutationCall<unknown> | undefined;

  constructor(
    host: Host,
    options: MutationOptions<unknown, unknown>,
    row: Row,
    onFault: () => void,
  ) {
    this.host = host;
    this.row = row;
    const stored = row.stored as StoredCall;
    this.input = stored.input;
    this.order = stored.order;
    this.isInDoubt = !!stored.isInDoubt;
    this.#options = options;
    this.#sentAt = host.client.stamp();
    this.#onFault = onFault;
  }

  /** What users see of it. That keeps its identity until it changes. */
  describe(isOnline: boolean): MutationCall<unknown> {
    const { row, input, state, error } = this;
    const line = { id: row.id, input, state, error, isPaused: state === "waiting" && !isOnline };
    return shallowEqual(line, this.#line)
      ? this.#line!
      : this.#line = line as MutationCall<unknown>;
  }

  /** Finds its queue and lays its patches. */
  begin(): void {
    const { input } = this;
    const { queue, optimistic, invalidates } = this.#options;
    try {
      const name = queue?.(input);
      this.queue = name === undefined ? name : valueKey(name);
      const patches = (optimistic?.(input) ?? []) as never as Reference[];
      this.#patched = this.#find(patches, "optimistic");
      this.#patched.forEach(([cache, only], i) =>
        cache.lay({ author: this, only, change: patches[i].change! })
      );
    } catch (error) {
      this.onFault(error);
    }
    try {
      if (!(invalidates?.length! > 1)) this.#forecast = this.#stale();
    } catch {
      // It is asked again with the result, and an error then is reported.
    }
  }

  /** Tries its patches on the entries that nobody is looking at too, while it can still fail. */
  rehearse(): void {
    for (const [cache, only] of this.#patched) cache.forEach(only, (entry) => entry.peek());
  }

  onFault(error: unknown): void {
    if (this.#hasFaulted) return;
    this.#hasFaulted = true;
    this.fault = [error];
    this.#onFault();
  }

  /** Whether loading a target now would be wasted, since this call has yet to change it. */
  concerns([cache, only]: Target): boolean {
    const isOver = this.isDropped || this.state === "failed" || this.acceptedAt < Infinity;
    return !isOver && (!this.#forecast ||
      [...this.#forecast, ...this.#patched].some(([other, its]) =>
        other === cache && (!only || !its || only.id === its.id)
      ));
  }

  /** Keeps its patches, and gives what it has made stale. */
  accept(result: unknown): Target[] {
    this.acceptedAt = this.host.client.stamp();
    this.fold();
    // A patch that waits behind an older call is stored nowhere, and a reload has to ask for it.
    for (const [cache, only] of this.#patched) {
      const isWaiting = cache.layers.some(({ author }) => author === this);
      if (isWaiting) cache.forEach(only, (entry) => entry.expire());
    }
    try {
      return this.#toLoad(this.#stale(result));
    } catch (error) {
      this.host.report(error);
      return [];
    }
  }

  /** Takes its patches off for good, and gives what the server may have changed all the same. */
  fail(error: unknown): Target[] {
    this.state = "failed";
    this.error = errorOf(error);
    this.lift();
    this.fold();
    return this.giveUp();
  }

  /** Gives what the server may have changed, though it has not said so. */
  giveUp(): Target[] {
    this.isInDoubt ||= this.unanswered > 0;
    return this.isInDoubt && !this.isDropped ? this.#toLoad(this.#forecast ?? []) : [];
  }

  /** Takes its patches off. */
  lift(): void {
    for (const [cache] of this.#patched) cache.lift(this);
  }

  /** Has the queries store the patches that waited for this call's end. */
  fold(): void {
    for (const [cache] of this.#patched) cache.fold();
  }

  /** Only the server can say what an entry holds whose patch is in doubt. */
  #toLoad(stale: Target[]): Target[] {
    return [...stale, ...this.isInDoubt ? this.#patched : []].filter(([cache]) =>
      cache.resetAt < this.#sentAt
    );
  }

  #stale(result?: unknown): Target[] {
    return this.#find(
      (this.#options.invalidates?.(this.input, result) ?? []) as never,
      "invalidates",
    );
  }

  #find(references: Reference[], option: string): Target[] {
    const { instance: { module, factsByName }, key } = this.host;
    const { facts } = module.schema;
    if (!Array.isArray(references)) {
      throw new SetpointError(
        "INVALID_MODULE",
        `"${option}" of mutation "${key}": ${mismatch("a list", references)}.`,
      );
    }
    return references.map((reference) => {
      const name = Object.keys(facts).find((name) => facts[name] === reference?.definition);
      const cache = (factsByName.get(name!) as Store | undefined)?.keeper;
      if (cache instanceof Cache && !reference.change === (option !== "optimistic")) {
        return [cache, reference.only];
      }
      throw new SetpointError(
        "INVALID_MODULE",
        `"${option}" of mutation "${key}" may list only ${
          option === "optimistic" ? "patches" : "the whole or entries"
        } of queries in the facts of its own module, "${module.name}".`,
      );
    });
  }
}
