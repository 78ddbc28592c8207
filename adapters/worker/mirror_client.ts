import { SetpointError } from "../../core/error.ts";
import { batch, change, type FactSetup, type Node, source } from "../../core/graph/mod.ts";
import {
  type Backend,
  type ClientBackend,
  clients,
  type Definition,
  followPage,
  Reply,
} from "../../core/query/internal.ts";
import { destroyedError, invalidSystem, type Runtime } from "../../core/store/mod.ts";
import type { Invoke, WorkerLink } from "./call_queue.ts";
import { MirrorMutation } from "./mirror_mutation.ts";
import { MirrorQuery } from "./mirror_query.ts";
import type { Changes, QueryInfo, QueryMethod } from "./protocol.ts";

/** A method call that the worker has yet to respond to. */
interface Invocation {
  readonly reply: Reply;
  readonly key: string;
  readonly method: QueryMethod;
  readonly onResult?: (result: unknown) => unknown;
}

/** The queries and mutations of one mirror. `use`, `apply` and `invalidate` reach them through this. */
export class MirrorClient implements ClientBackend {
  readonly session: Node<object> = source("reset", {});
  readonly presence: ClientBackend["presence"] = {
    set: (condition, value, isHint) => {
      batch(() => this.#link.send(["presence", condition, [value, isHint]]));
    },
  };
  readonly #link: WorkerLink;
  readonly #invocations = new Map<number, Invocation>();
  #runtime!: Runtime;
  #tickets = 0;
  #stopFollowingPage: (() => void) | undefined;

  constructor(link: WorkerLink) {
    this.#link = link;
  }

  get tables(): (MirrorQuery | MirrorMutation)[] {
    return [...this.#runtime.facts.values()].filter((fact) =>
      fact instanceof MirrorQuery || fact instanceof MirrorMutation
    );
  }

  /** Becomes the client of the mirror's replica. */
  attach(runtime: Runtime): void {
    this.#runtime = runtime;
    clients.set(runtime, this);
    runtime.addCleanup(() => {
      this.#stopFollowingPage?.();
      for (const { reply } of this.#invocations.values()) reply.reject(destroyedError("The call"));
    });
  }

  /** Makes the fact of a query or a mutation. */
  install(site: FactSetup, info: QueryInfo): MirrorQuery | MirrorMutation {
    const invoke: Invoke = (method, args, onResult) =>
      this.#invoke(site.key, method, args, onResult);
    // A worker has no page of its own to ask about focus and the network.
    this.#stopFollowingPage ??= followPage((condition, value) =>
      this.presence.set(condition, value, true)
    );
    const Table = info.kind === "mutation" ? MirrorMutation : MirrorQuery;
    return new Table(site, info, this.#link, invoke);
  }

  /** The worker has its own copy of each definition, so only the name can tell which one is meant. */
  find({ name, kind }: Definition): Backend {
    const found = this.tables.filter((table) => name && table.name === name && table.kind === kind);
    if (found.length === 1) return found[0];
    if (found.length > 1) {
      const keys = found.map(({ key }) => `"${key}"`).join(" and ");
      throw invalidSystem(`One definition is listed as both ${keys}. Reach it through "facts".`);
    }
    throw new SetpointError(
      "UNKNOWN_NAME",
      name
        ? `No module of the worker lists a ${kind} named "${name}". Add it to a module's facts.`
        : `A mirror finds a ${kind} by its "name", and this one has none.`,
    );
  }

  /** Takes in a reset of the worker's system: nothing from before it may show or land. */
  onReset(): void {
    batch(() => {
      for (const table of this.tables) if (table instanceof MirrorQuery) table.patches.cancel();
      change(this.session, {});
    });
  }

  /** Takes in an update, whose rows have been applied already. */
  apply(changes: Changes): void {
    const { entries = [], calls = [], results = [], endedPatches = [] } = changes;
    if (changes.resets) this.onReset();
    const { facts } = this.#runtime;
    for (const table of this.tables) if (table instanceof MirrorQuery) table.patches.acknowledge();
    for (const [key, arg, update] of entries) {
      (facts.get(key) as MirrorQuery).showEntry(arg, update);
    }
    for (const [key, ticket] of endedPatches) (facts.get(key) as MirrorQuery).patches.end(ticket);
    for (const [key, ...state] of calls) (facts.get(key) as MirrorMutation).showCalls(...state);
    for (const [ticket, id] of changes.callIds ?? []) {
      this.#invocations.get(ticket)!.reply.promise.id = id;
    }
    for (const result of results) this.#finish(...result);
  }

  #finish(ticket: number, outcome: unknown, failed: boolean): void {
    const { reply, key, method, onResult } = this.#invocations.get(ticket)!;
    this.#invocations.delete(ticket);
    if (!failed) return reply.resolve(onResult ? onResult(outcome) : outcome);
    reply.reject(outcome);
    const { options, errors } = this.#runtime;
    const isUnheard = !reply.promise.isHeard && (outcome as SetpointError)?.code !== "CALL_DROPPED";
    // The worker reports a failed load or call to `onError`, but leaves the console to the caller.
    const isReported = options.errorBoundary?.onError && ["load", "send", "retry"].includes(method);
    if (isUnheard && !isReported) errors.reportThrown("resolver", key, outcome);
  }

  #invoke(
    key: string,
    method: QueryMethod,
    args: unknown[],
    onResult: Invocation["onResult"],
  ): Reply {
    const link = this.#link;
    link.checkOpen();
    const encoded = args.map((arg) => link.queue.encoder.encode(arg, "fact", key));
    const reply = new Reply();
    const ticket = this.#tickets++;
    this.#invocations.set(ticket, { reply, key, method, onResult });
    batch(() => link.send(["invoke", key, [ticket, method, encoded]]));
    return reply;
  }
}
