import { Fact, UNSET } from "../graph/mod.ts";
import type { Runtime } from "./runtime.ts";

/** Keeps the rows that have arrived for the name of a query or a mutation, until its first use. */
class WaitingRows extends Fact {
  override readonly isOutsideHistory = true;

  override assign(rows: unknown): void {
    const lists = [this.stored, rows] as Map<unknown, unknown>[];
    super.assign(lists.includes(UNSET as never) ? rows : new Map([...lists[0], ...lists[1]]));
  }
}

/** The fact that takes a value from outside. A Map under a key that no module has is rows that wait. */
export function factFor(runtime: Runtime, key: string, value: unknown): Fact | undefined {
  const { facts } = runtime;
  if (!facts.has(key) && value instanceof Map && !runtime.locate(key)[0]?.namespace) {
    const fits = (rows: unknown) => rows instanceof Map ? undefined : "expected a Map";
    facts.set(key, new WaitingRows(key, runtime.factCount++, fits, undefined, []));
  }
  return facts.get(key);
}
