import { checkerOfEntries } from "../collection/mod.ts";
import { type Check, checkKey, copyOfKey, idOf, type Installer, isObject } from "../graph/mod.ts";
import { SetpointError } from "../error.ts";
import { type Checked, checkerOf, mismatch } from "../schema/mod.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { Cache, type Settings } from "./cache.ts";
import type { Answer } from "./entry.ts";
import { Host } from "./host.ts";
import type { Key, Layer } from "./layers.ts";
import type { ResolverSpec } from "../module/mod.ts";
import type { QueryOptions } from "./types.ts";

/** A `QueryTarget` or a `QueryPatch` at run time. A definition is the target for all its entries. */
export interface Reference {
  readonly definition: object;
  readonly only?: Key;
  readonly change?: Layer["change"];
}

/** What tells one kind of query from another. */
export interface Kind {
  /** The names of its own options. */
  readonly options?: string;
  readonly Cache?: typeof Cache;
  /** The check of an entry's data, given that of `schema`. */
  fits?(check: Check): Check;
  /** Its resolver. `checked` gives back an answer that fits `schema`, and throws for any other. */
  resolver(cache: Cache, checked: (answer: unknown) => unknown): Partial<ResolverSpec>;
}

/** The error for an answer that no further attempt would mend. */
export function invalidAnswer(key: string, problem: string): SetpointError {
  return new SetpointError("INVALID_ANSWER", `Query "${key}" got a bad answer: ${problem}.`);
}

/** Throws for the mistakes that a definition shows by itself. */
export function checkDefinition(maker: string, fn: unknown, options: object, names: string): void {
  warnOfUnknownKeys(`${maker}()`, options, `retry timeout concurrency rateLimit ${names}`);
  const refuse = (what: string, expected: string, value: unknown) => {
    throw new SetpointError("INVALID_MODULE", `${maker}(), ${what}: ${mismatch(expected, value)}.`);
  };
  if (typeof fn !== "function") refuse("its first argument", "a function", fn);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    const least = /^(everyMs|concurrency|maxSize)$/.test(name)
      ? 1
      : /Ms$|^timeout$/.test(name) && 0;
    if (least !== false && !(value >= least)) refuse(name, `at least ${least}`, value);
    if (name === "retry" && !isObject(value)) refuse(name, "{ attempts, … }", value);
    const isFunction = /^(optimistic|invalidates|queue|next)$/.test(name);
    if (isFunction && typeof value !== "function") refuse(name, "a function", value);
  }
}

/** A patch's function, which throws if it forgets to give the data. */
function guarded(change: Layer["change"]): Layer["change"] {
  return (data, arg) => {
    const next = typeof change === "function" ? change(data, arg) : undefined;
    if (next !== undefined || data === undefined) return next;
    throw new SetpointError("INVALID_MODULE", "A patch must be a function that returns the data.");
  };
}

/** A query's definition, of any kind. */
export function defineQuery(
  maker: string,
  fn: unknown,
  options: QueryOptions = {},
  kind: Kind,
): never {
  checkDefinition(maker, fn, options, `staleMs keepMs everyMs schema${kind.options ?? ""}`);
  const { staleMs = 5000, keepMs = 300_000, schema, retry } = options;
  const settings: Settings = { ...options, staleMs, keepMs };
  settings.retry = {
    attempts: 3,
    backoff: "exponential",
    ...retry,
    shouldRetry: (error, attempt) =>
      (error as SetpointError)?.code !== "INVALID_ANSWER" &&
      (retry?.shouldRetry ? retry.shouldRetry(error, attempt) : true),
  };
  const check: Check = schema ? checkerOf(schema) : () => undefined;
  const dataFits = kind.fits?.(check) ?? check;
  const fits: Check = (answer) =>
    Number.isFinite((answer as Answer)?.updatedAt)
      ? dataFits((answer as Answer).data)
      : mismatch("{ data, updatedAt }", answer);

  const at = (arg: unknown): Reference => {
    checkKey("a query", arg);
    return { definition, only: { item: copyOfKey(arg), id: idOf(arg) } };
  };
  const definition: Checked & Installer = Object.defineProperty(
    {
      check: checkerOfEntries(fits),
      install(site) {
        const host = new Host(site);
        const cache = new (kind.Cache ?? Cache)(host, settings, fits);
        const checked = (answer: unknown) => {
          const problem = check(answer);
          if (problem !== undefined) throw invalidAnswer(site.key, problem);
          return answer;
        };
        host.serve(settings, kind.resolver(cache, checked));
        return cache.store;
      },
      at,
      patch: (arg: unknown, change: Layer["change"]) => ({ ...at(arg), change: guarded(change) }),
      patchAll: (change: Layer["change"]) => ({ definition, change: guarded(change) }),
    } as Checked & Installer,
    "definition",
    { get: () => definition },
  );
  return definition as never;
}
