import type { Requirement } from "../contract/mod.ts";
import type { ResolverSpec } from "../module/mod.ts";
import { Limiter } from "../task/mod.ts";
import type { Cancel } from "../timer.ts";
import type { Work } from "./requirements/work.ts";
import type { Scope } from "./scope.ts";

/** One resolver of one module instance. */
export interface Resolver {
  readonly scope: Scope;
  readonly id: string;
  readonly spec: ResolverSpec;
  readonly isBatched: boolean;
  /** Present if the resolver has `concurrency` or `rateLimit`. */
  readonly limiter: Limiter | undefined;
  /** Whether it runs a query's loads or a mutation's calls, which see to `reset()` themselves. */
  isTask?: boolean;
  /** The requirements that are collected for the next batch, and the way to end that batch's window. */
  batch?: Set<Work>;
  cancelWait?: Cancel;
  hasWrittenLate?: boolean;
}

export function createResolver(scope: Scope, name: string, spec: ResolverSpec): Resolver {
  const isBatched = !!(spec.resolveBatch ?? spec.resolveBatchWithResults) &&
    (!spec.resolve || !!spec.batch && spec.batch.enabled !== false);
  const isLimited = spec.concurrency ?? spec.rateLimit;
  const limiter = isLimited ? new Limiter(spec, scope.instance.runtime.clock) : undefined;
  return { scope, id: scope.prefix + name, spec, isBatched, limiter };
}

/** The first of a module's resolvers that handles a requirement. */
export function resolverFor(scope: Scope, requirement: Requirement): Resolver | undefined {
  return scope.resolvers.find(({ spec: { requirement: match } }) =>
    typeof match === "string" ? match === requirement.type : match(requirement)
  );
}
