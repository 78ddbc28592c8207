import { isObject } from "../graph/mod.ts";
import { invalidDefinition } from "../query/internal.ts";
import type { OptionsSpec } from "../store/mod.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";

const COMMON = "name retry timeout concurrency rateLimit network";
const QUERY = "staleMs keepMs everyMs onFocus onReconnect schema";

/** The options of each kind of definition, beside the `COMMON` ones. */
const OPTIONS: Record<string, string> = {
  query: QUERY,
  batchedQuery: `${QUERY} windowMs maxSize`,
  pagedQuery: `${QUERY} next previous maxPages`,
  mutation:
    "optimistic repeatable updates invalidates queue isUnanswered onSuccess onError onSettled",
};

/**
 * Throws for the mistakes in a query's or a mutation's definition that can be found without a
 * store.
 */
export function checkDefinition(maker: string, fn: unknown, options: object): void {
  warnOfUnknownKeys(`${maker}()`, options, `${COMMON} ${OPTIONS[maker]}`);
  if (typeof fn !== "function") {
    throw invalidDefinition(`${maker}(), its first argument`, "a function", fn);
  }
  checkValues(`${maker}()`, options);
}

/** Makes the same checks of a store's defaults for its queries and mutations. */
export function checkDefaults({ queries, mutations }: OptionsSpec): void {
  const { batchedQuery, pagedQuery, mutation } = OPTIONS;
  warnOfUnknownKeys('"queries"', queries, `${COMMON} ${batchedQuery} ${pagedQuery}`);
  warnOfUnknownKeys('"mutations"', mutations, `${COMMON} ${mutation}`);
  checkValues('"queries"', queries ?? {});
  checkValues('"mutations"', mutations ?? {});
}

function checkValues(owner: string, options: object): void {
  for (const [name, value] of Object.entries(options)) {
    const expected = value !== undefined && unmetExpectation(name, value);
    if (expected) throw invalidDefinition(`${owner}, ${name}`, expected, value);
  }
}

/** Returns what an option's value should have been, or `false` if the value is valid. */
function unmetExpectation(name: string, value: unknown): string | false {
  const isFunction = typeof value === "function";
  if (name === "everyMs" && (isFunction || value === false)) return false;
  if (/^(everyMs|concurrency|max)/.test(name)) return !(value as number >= 1) && "at least 1";
  if (/Ms$|timeout/.test(name)) return !(value as number >= 0) && "at least 0";
  if (name === "retry") return !isObject(value) && "{ attempts, … }";
  const needsFunction = /^(optimistic|invalidates|updates|queue|next|previous|is|on[SE])/.test(
    name,
  );
  return needsFunction && !isFunction && "a function";
}
