import type { Definition as PublicDefinition } from "../contract/mod.ts";
import { ACCESS, type Access } from "../graph/mod.ts";
import type { Values } from "../module/mod.ts";
import { instanceOf, RUNTIME } from "../store/mod.ts";
import type { Definition } from "./define.ts";
import type { Table } from "./table.ts";
import type { QueryContext } from "./types.ts";

/** What the task runner says of one attempt. */
export type Attempt = Pick<QueryContext, "signal" | "attempt" | "idempotencyKey">;

/** What users' functions get. The costly parts are made when they are asked for. */
export class Context implements QueryContext {
  readonly attempt: number;
  readonly services: Values;
  readonly #table: Table;
  readonly #task: Attempt;
  /** Drops the writes that are made after the store's next reset. */
  readonly #access: Access;

  constructor(table: Table, task: object) {
    this.#table = table;
    this.#task = task as Attempt;
    this.#access = table.client.session.value;
    this.attempt = this.#task.attempt;
    this.services = table.runtime.services;
  }

  get signal(): AbortSignal {
    return this.#task.signal;
  }

  get idempotencyKey(): string {
    return this.#task.idempotencyKey;
  }

  get facts(): Values {
    const { instance, runtime } = this.#table;
    return this.#guard((instance ?? runtime.store).facts);
  }

  readonly use = <View>(definition: PublicDefinition<View>): View => {
    const { client, instance } = this.#table;
    return client.find(definition as never as Definition, instance).bind(this.#access) as View;
  };

  /** A view of a module's facts, or of all modules', that writes through the context's access. */
  #guard(facts: Values): Values {
    const { client, runtime } = this.#table;
    const access = this.#access;
    const instance = instanceOf(facts);
    return new Proxy(facts, {
      get: (_, name) => {
        if (name === ACCESS) return access;
        if (name === RUNTIME) return runtime;
        const value = facts[name as string];
        if (instance) return instance.factsByName.get(name)?.bind?.(access) ?? value;
        return runtime.instances.has(name as string) ? this.#guard(value as Values) : value;
      },
      set(_, name, value) {
        if (client.session.value === access) facts[name as string] = value;
        return true;
      },
    });
  }
}

/** The context of a call: a plain object, whose key is the call's id. */
export function callContext(table: Table, task: object, idempotencyKey: string): QueryContext {
  const context = new Context(table, task);
  return { ...context, signal: context.signal, facts: context.facts, idempotencyKey };
}
