import { checkKey, copyOfKey } from "../graph/mod.ts";
import type { QueryState } from "../query/mod.ts";

export { errorOf } from "../query/internal.ts";

/** The members of a query that only hooks use. */
export interface HookQuery {
  get(arg: unknown): QueryState<unknown>;
}

/** A checked copy of an argument. */
export function argumentOf(name: string, arg: unknown): unknown {
  checkKey(name, arg);
  return copyOfKey(arg);
}
