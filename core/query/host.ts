import type { Requirement } from "../contract/requirement.ts";
import type { Site } from "../graph/fact.ts";
import { asSomeoneElse, checkWrite } from "../reconcile/changes/write.ts";
import { Resolver } from "../reconcile/resolver.ts";
import type { ResolverSpec } from "../reconcile/spec.ts";
import type { Outcome } from "../reconcile/wanting/emitter.ts";
import type { Instance } from "../system/instance.ts";
import type { Runtime } from "../system/runtime.ts";
import { Client } from "./client.ts";
import type { Limits, QueryOptions } from "./types.ts";

/** The functions of a resolver. */
export type Resolving = Pick<ResolverSpec, "resolve" | "resolveBatchWithResults">;

/** What a query or a mutation has of its system. Its runs are requirements that bear its name. */
export class Host {
  readonly site: Site;
  readonly key: string;
  readonly instance: Instance;
  readonly runtime: Runtime;
  readonly client: Client;
  readonly #name: string;

  constructor(site: Site) {
    const instance = this.instance = site.scope as Instance;
    this.site = site;
    this.key = site.key;
    this.runtime = instance.runtime;
    this.client = Client.of(instance.runtime);
    this.#name = site.key.slice(instance.prefix.length);
  }

  /** Whether runs can start. */
  get isActive(): boolean {
    return this.runtime.reconciler.active;
  }

  /** Whether the system is not destroyed, and the module not unregistered. */
  get isOpen(): boolean {
    const { runtime, instance } = this;
    return !runtime.isDestroyed && runtime.instances.get(instance.namespace) === instance;
  }

  /** Runs `fn` as a write to the fact, which a derivation may not make. */
  change<T>(fn: () => T): T {
    checkWrite(this.instance.factsByName.get(this.#name)!, []);
    return asSomeoneElse(fn);
  }

  /** The user's functions, or in a test system the mocks that stand in for them. */
  mockable(functions: Resolving): Resolving {
    const spec = { ...functions, requirement: this.#name };
    return this.instance.module.mockResolver?.(spec) ?? spec;
  }

  /** Adds the resolver of its requirements. It goes first, since they are for no other. */
  serve(
    { retry, timeout, concurrency, rateLimit }: Limits & Pick<QueryOptions, "retry">,
    rest: Partial<ResolverSpec>,
  ): void {
    const { instance } = this;
    const spec = { retry, timeout, concurrency, rateLimit, ...rest, requirement: this.#name };
    instance.resolvers.unshift(new Resolver(instance, this.#name, spec));
  }

  /** Wants one run. Its error goes to the console unless a caller `takesError`. Gives the way to withdraw. */
  want(payload: object, onEnd: (outcome: Outcome) => void, takesError: () => boolean): () => void {
    const requirement: Requirement = Object.assign({ type: this.#name }, payload);
    return this.runtime.reconciler.want(this.instance, requirement, {
      name: this.#name,
      onEnd,
      takesError,
    });
  }

  /** Reports what one of the user's functions threw outside a run. One that `isTaken` stays off the console. */
  report(error: unknown, isTaken?: boolean): void {
    this.runtime.reconciler.boundary.reportThrown("resolver", this.key, error, isTaken);
  }
}
