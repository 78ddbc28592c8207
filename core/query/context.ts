import { ACCESS, type Access } from "../graph/mod.ts";
import type { Values } from "../module/mod.ts";
import { instanceOf, RUNTIME } from "../store/mod.ts";
import type { Client } from "./client.ts";
import type { Definition } from "./define.ts";
import type { Table } from "./table.ts";
import type { QueryContext } from "./types.ts";

/** What the task runner says of one attempt. */
export type Attempt = Pick<QueryContext, "signal" | "attempt" | "idempotencyKey">;

/** The context that users' functions get. The costly parts are made when they are asked for. */
export function createContext(table: Table, attempt: Attempt, callId?: string): QueryContext {
  const { client, instance } = table;
  const { runtime, access } = client;
  return {
    get signal() {
      return attempt.signal;
    },
    get idempotencyKey() {
      return callId ?? attempt.idempotencyKey;
    },
    get facts() {
      return guardFacts(instance?.facts ?? runtime.store.facts, client, access);
    },
    attempt: attempt.attempt,
    services: runtime.services,
    use: (definition) =>
      client.find(definition as never as Definition, instance).bind(access) as never,
  };
}

/** A view of a module's facts, or of all modules', whose writes are dropped after a reset. */
function guardFacts(facts: Values, client: Client, access: Access): Values {
  const instance = instanceOf(facts);
  return new Proxy(facts, {
    get(_, name) {
      if (name === ACCESS) return access;
      if (name === RUNTIME) return client.runtime;
      const value = facts[name as string];
      if (instance) return instance.factsByName.get(name)?.bind?.(access) ?? value;
      const isModule = client.runtime.instances.has(name as string);
      return isModule ? guardFacts(value as Values, client, access) : value;
    },
    set(_, name, value) {
      if (client.access === access) facts[name as string] = value;
      return true;
    },
  });
}
