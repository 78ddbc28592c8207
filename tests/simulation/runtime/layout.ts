/**
 * Where the facts are kept. With `rows`, the results and the queue are entries of two collections,
 * and the rules see no difference: each entry is a fact of its own.
 *
 * @module
 */

import { type Collection, collection, t } from "@setpoint/core";
import { type Facts, INITIAL, KEYS, type Program, QUEUED, RESULTS } from "./program.ts";
import type { Value } from "./program.ts";

export type Values = Record<string, Value>;

const TABLES: Record<string, readonly string[]> = { results: RESULTS, queue: QUEUED };
const tableOf = (key: string) => Object.keys(TABLES).find((name) => TABLES[name].includes(key));

function fieldsFor(keys: string[]): Record<string, unknown> {
  return Object.fromEntries(keys.map((key) => {
    const value = INITIAL[key];
    if (typeof value === "object") return [key, t.array<number>().default(() => [...value])];
    return [
      key,
      typeof value === "number" ? t.number().default(value) : t.boolean().default(value),
    ];
  }));
}

const LOOSE = KEYS.filter((key) => !tableOf(key));
const PLAIN = { facts: fieldsFor(KEYS) };
const ROWS = { facts: { ...fieldsFor(LOOSE), results: collection(), queue: collection() } };

export function schemaFor({ rows }: Program): object {
  return rows ? ROWS : PLAIN;
}

/** Shows each entry as a fact that is true while it is there. */
class Rows {
  constructor(readonly source: Record<string, Collection<string, true>>) {}
}
for (const key of KEYS) {
  const table = tableOf(key);
  Object.defineProperty(Rows.prototype, key, {
    get(this: Rows) {
      return table ? this.source[table].has(key) : this.source[key];
    },
    set(this: Rows, value) {
      if (!table) this.source[key] = value;
      else if (value) this.source[table].set(key, true);
      else this.source[table].delete(key);
    },
  });
}

/** A module's facts, or a snapshot's, by the names in `KEYS`. */
export function flat({ rows }: Program, facts: object): Values {
  return (rows ? new Rows(facts as never) : facts) as Values;
}

export function copyOf(facts: Facts): Values {
  const copy: Values = {};
  for (const key of KEYS) copy[key] = facts[key];
  return copy;
}

/** The keys of the queue, read as a program would. */
export function queueIn({ rows }: Program, facts: object): string[] {
  const { queue } = facts as { queue: Collection<string, true> };
  return rows ? [...queue.keys()] : QUEUED.filter((key) => (facts as Facts)[key]);
}
