import type { Requirement } from "../contract/mod.ts";
import type { Scope } from "./scope.ts";
import type { ResolverSpec } from "../module/mod.ts";

/** One resolver of one module instance. */
export class Resolver {
  readonly scope: Scope;
  readonly id: string;
  readonly spec: ResolverSpec;
  readonly isBatched: boolean;
  /** Where `starting/` keeps what it knows of this resolver. */
  station: unknown;
  #told: Set<string> | undefined;

  constructor(scope: Scope, name: string, spec: ResolverSpec) {
    this.scope = scope;
    this.id = scope.prefix + name;
    this.spec = spec;
    this.isBatched = !!(spec.resolveBatch ?? spec.resolveBatchWithResults) &&
      (!spec.resolve || !!spec.batch && spec.batch.enabled !== false);
  }

  handles(requirement: Requirement): boolean {
    const match = this.spec.requirement;
    return typeof match === "string" ? match === requirement.type : match(requirement);
  }

  /** Whether this is the first time that there is something to say on `topic`. */
  isNews(topic: string): boolean {
    const told = this.#told ??= new Set();
    return told.size < told.add(topic).size;
  }

  /** Warns, once for each `topic`. */
  warn(topic: string, text: string): void {
    if (this.isNews(topic)) console.warn(`Resolver "${this.id}" ${text}`);
  }
}
