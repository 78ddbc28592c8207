import type { Requirement, System, Target } from "../../core/contract/mod.ts";
import { batch, isObject, isPlain } from "../../core/graph/mod.ts";
import { RUNTIME } from "../../core/store/mod.ts";
import { isRequirement } from "../../core/reconcile/mod.ts";
import type { Connection } from "./connection.ts";

/** What a mirror takes from its replica as it is. */
const LOCAL = ["facts", "derive", "events", "batch", "read", "subscribe", "watch", "use"] as const;

/**
 * The public face of a {@linkcode Connection}. Its methods work unbound. It is a class with a tag
 * of its own because Svelte and Vue wrap plain objects in proxies, and leave such an instance alone.
 */
export class Mirror {
  readonly destroy: () => void;
  readonly #connection: Connection;
  readonly #local: System;

  constructor(connection: Connection, destroy: () => void) {
    const { system, runtime } = connection.replica;
    this.#connection = connection;
    this.#local = system;
    this.destroy = destroy;
    Object.assign(this, Object.fromEntries(LOCAL.map((name) => [name, system[name]])));
    Object.defineProperties(this, {
      [RUNTIME]: { value: runtime },
      [Symbol.dispose ?? Symbol.for("Symbol.dispose")]: { value: destroy },
      // Not on the prototype, where a private field would be out of reach through a proxy.
      isSettled: { get: () => connection.isSettled },
    });
  }

  get [Symbol.toStringTag](): string {
    return "Mirror";
  }

  dispatch = (event: { type: string }): void => {
    const connection = this.#connection;
    const { runtime } = connection.replica;
    const type = String(event?.type);
    const [instance, name] = runtime.locate(type);
    const isHandled = instance?.handles(name) ||
      [...runtime.instances.values()].some((each) => each.handles(type));
    // The replica throws the usual error. Otherwise it would send one event to each module, and
    // they would not be undone together.
    if (!isHandled) return this.#local.dispatch(event);
    connection.checkOpen();
    const copy = connection.queue.encoder.encode(event, "event", type);
    batch(() => connection.send(["dispatch", type, copy]));
  };

  retry = (target?: unknown): void => {
    const connection = this.#connection;
    connection.checkOpen();
    // As a click handler, it is given an event.
    const isAimed = typeof target === "string" || isRequirement(target) && !isEvent(target);
    const only = isAimed ? connection.queue.encoder.encodeLossy(target) : undefined;
    batch(() => connection.send(["retry", only]));
  };

  run = (requirement: Requirement, options?: { signal?: AbortSignal }): Promise<unknown> =>
    this.#connection.run(requirement, options?.signal);

  reset = (options?: { keep?: readonly string[] }): Promise<void> =>
    this.#connection.reset(options?.keep);

  when: System["when"] = async (predicate, options) => {
    this.#connection.checkOpen();
    try {
      await this.#local.when(predicate, options);
    } catch (error) {
      throw this.#connection.ended ?? error;
    }
  };

  settle: System["settle"] = (limit) => this.#connection.settle(limit);
  status: System["status"] = (type) => this.#connection.works.status(this.#fullKey(type));
  inspect: System["inspect"] = () => this.#connection.works.inspect();
  getSnapshot: System["getSnapshot"] = (options) => this.#connection.replica.getSnapshot(options);
  explain: System["explain"] = (idOrType) => {
    const { works, replica } = this.#connection;
    return works.explain(this.#fullKey(idOrType), (key) => replica.shown(key));
  };

  #fullKey(target: Target): Target {
    const { runtime } = this.#connection.replica;
    return typeof target === "string"
      ? runtime.fullKey(target)
      : { ...target, type: runtime.fullKey(target?.type) };
  }
}

/** A stand-in for an event, whose `target` is what it happened to. */
function isEvent({ target }: Requirement): boolean {
  return isObject(target) && !isPlain(target);
}
