import { SetpointError } from "../error.ts";
import { isField } from "../schema/mod.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import type { ModuleSchema } from "./schema.ts";

type Part = Record<string, unknown> | undefined;
type Parts = Record<string, Part>;

/**
 * A module before validation. JavaScript callers get no help from the types, so any part may be
 * wrong.
 */
interface Unchecked {
  name: string;
  schema?: Partial<ModuleSchema>;
  derive?: Parts;
  events?: Parts;
  constraints?: Parts;
  resolvers?: Parts;
  effects?: Parts;
  hooks?: object;
}

/** A dot would make `"ns.key"` ambiguous, and the others are taken on every `facts` object. */
const RESERVED = /^(\$store|__proto__)$|\./;

const SECTIONS = ["facts", "derivations", "events", "requirements", "services"];

/** The error for a mistake in a module's definition. */
export function invalidModule(name: string, problem: string): SetpointError {
  return new SetpointError("INVALID_MODULE", `Module "${name}": ${problem}.`);
}

/**
 * Throws for the mistakes that can be found without a store. Names in `after` and `deps` are
 * checked later.
 */
export function checkModule(module: object): void {
  const { name, schema, derive = {}, events, constraints, resolvers, effects, hooks } =
    module as Unchecked;
  if (typeof name !== "string" || !schema?.facts) {
    throw invalidModule(name, "createModule() needs a name, then { schema: { facts } }");
  }
  const checkEach = <T>(
    kind: string,
    parts: Record<string, T> | undefined,
    faultOf: (part: T, key: string, owner: string) => string | false | undefined,
  ) => {
    for (const [key, part] of Object.entries(parts ?? {})) {
      const fault = faultOf(part, key, `Module "${name}": ${kind} "${key}"`);
      if (fault) throw invalidModule(name, `${kind} "${key}" ${fault}`);
    }
  };
  const { facts, derivations, services, events: payloads } = schema;

  warnOfUnknownKeys(
    `Module "${name}"`,
    module,
    "name schema crossModuleDeps init derive events constraints resolvers effects hooks",
  );
  warnOfUnknownKeys(`Module "${name}": "hooks"`, hooks, "onInit onStart onStop onError");
  checkEach(
    "schema section",
    schema,
    (_, key) => !SECTIONS.includes(key) && `is not one of ${SECTIONS.join(", ")}`,
  );
  checkEach("fact", facts, (field, key) => nameFault(key) || fieldFault(field));
  checkEach("service", services, fieldFault);
  for (const [type, fields] of Object.entries(payloads ?? {})) {
    checkEach(`in event "${type}",`, fields, fieldFault);
  }
  checkEach("derivation", { ...derivations, ...derive }, (_, key) =>
    nameFault(key) ||
    (Object.hasOwn(facts, key) ? "has the name of a fact" : functionFault(derive[key], "a")));
  checkEach("event", events, (handler) => functionFault(handler, "a handler"));
  checkEach("effect", effects, (part, _, owner) => effectFault(part, owner));
  // An `each` constraint is a function, and has no definition to check until it has an item.
  checkEach(
    "constraint",
    constraints,
    (part, _, owner) => typeof part !== "function" && constraintFault(part, owner),
  );
  checkEach("resolver", resolvers, (part, _, owner) => resolverFault(part, owner));
}

function nameFault(key: string): string | false {
  return RESERVED.test(key) &&
    'needs another name, with no dot and not "$store" or "__proto__"';
}

function fieldFault(field: unknown): string | false {
  return !isField(field) && "needs a type, such as t.string()";
}

function functionFault(fn: unknown, description: string): string | false {
  return typeof fn !== "function" && `needs ${description} function`;
}

function effectFault(effect: Part, owner: string): string | false {
  warnOfUnknownKeys(owner, effect, "run deps");
  return functionFault(effect?.run, 'a "run"');
}

/** What is wrong with a constraint's definition, if anything. `owner` names it in warnings. */
export function constraintFault(constraint: Part, owner: string): string | false {
  warnOfUnknownKeys(
    owner,
    constraint,
    "when require bind priority after deps async timeout debounce every " +
      "withPriority withAfter withDeps withTimeout withDebounce withAsync",
  );
  if (typeof constraint?.when !== "function") return 'needs a "when" function';
  if (constraint.require === undefined) return 'needs "require"';
  if (!((constraint.every as number ?? 1) > 0)) return 'needs an "every" above 0';
  return false;
}

function resolverFault(resolver: Part, owner: string): string | false {
  warnOfUnknownKeys(
    owner,
    resolver,
    "requirement resolve resolveBatch resolveBatchWithResults batch key cancel timeout " +
      "concurrency retry rateLimit",
  );
  if (!resolver?.requirement) return 'needs "requirement"';
  const { resolve, resolveBatch, resolveBatchWithResults } = resolver;
  const { cancel = "withdrawn", concurrency = 1, batch, retry, rateLimit } = resolver;
  warnOfUnknownKeys(`${owner}: "batch"`, batch, "enabled windowMs maxSize");
  warnOfUnknownKeys(
    `${owner}: "retry"`,
    retry,
    "attempts backoff initialDelay maxDelay jitter shouldRetry delay",
  );
  warnOfUnknownKeys(`${owner}: "rateLimit"`, rateLimit, "runs perMs");
  if (batch && (batch as Part)!.enabled !== false && !resolveBatch && !resolveBatchWithResults) {
    console.warn(`${owner} has "batch", which does nothing without "resolveBatch".`);
  }
  if (!/^(withdrawn|stale|never)$/.test(cancel as string)) {
    return `has cancel: "${cancel}", not "withdrawn", "stale" or "never"`;
  }
  if (!((concurrency as number) >= 1)) return 'needs a "concurrency" of 1 or more';
  const { runs, perMs } = (rateLimit ?? { runs: Infinity }) as { runs: number; perMs: number };
  if (!(runs === Infinity || runs >= 1 && perMs > 0)) {
    return 'needs a "rateLimit" with "runs" of 1 or more and "perMs" above 0';
  }
  return functionFault(resolve ?? resolveBatch ?? resolveBatchWithResults, 'a "resolve"');
}
