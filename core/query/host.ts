import { type Outcome, type TaskRunner, taskRunnerFor } from "../task/mod.ts";
import { asSomeoneElse, checkWrite, type Site } from "../graph/mod.ts";
import type { ResolverSpec } from "../module/mod.ts";
import type { Instance, Runtime } from "../store/mod.ts";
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
  #run: TaskRunner | undefined;

  constructor(site: Site) {
    const instance = this.instance = site.scope as Instance;
    this.site = site;
    this.key = site.key;
    this.runtime = instance.runtime;
    this.client = Client.of(instance.runtime);
    this.#name = site.key.slice(instance.prefix.length);
  }

  /** Whether stored values are frozen. */
  get freezes(): boolean {
    const { debug, zeroConfig } = this.runtime.options;
    return !!(debug?.freeze ?? zeroConfig);
  }

  /** Whether runs can start. */
  get isActive(): boolean {
    return this.runtime.isActive;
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
    const spec = { retry, timeout, concurrency, rateLimit, ...rest };
    this.#run = taskRunnerFor(this.instance.runtime, this.instance, this.#name, spec);
  }

  /** Wants one run. Its error goes to the console unless a caller `takesError`. Gives the way to withdraw. */
  want(payload: object, onEnd: (outcome: Outcome) => void, takesError: () => boolean): () => void {
    return this.#run!(payload, onEnd, takesError);
  }

  /** Reports what one of the user's functions threw outside a run. One that `isTaken` stays off the console. */
  report(error: unknown, isTaken?: boolean): void {
    this.runtime.errors.reportThrown("resolver", this.key, error, isTaken);
  }
}
