import { ACCESS, factsAmong, sourcesOf } from "../../graph/mod.ts";
import type { Scope } from "../scope.ts";
import type { Values } from "../../module/mod.ts";
import type { Attempt } from "./attempt.ts";

/** What a context asks of its run. */
export interface Provider {
  readonly scope: Scope;
  readonly services: Values;
  readonly idempotencyKey: string;
  requeue(): void;
  /** Makes an attempt's writes so far final, and resolves when they are stored. */
  commit(attempt: Attempt): Promise<void>;
}

/**
 * A run's own view of the facts. A Proxy, since it must cost the same to make for any number of
 * facts and still list them all when it is spread.
 */
class FactsHandler implements ProxyHandler<Values> {
  readonly #scope: Scope;
  readonly #attempt: Attempt;

  constructor(scope: Scope, attempt: Attempt) {
    this.#scope = scope;
    this.#attempt = attempt;
  }

  get(facts: Values, name: string | symbol, view: Values): unknown {
    const fact = this.#scope.instance.factsByName.get(name);
    if (!fact) return name === ACCESS ? this.#attempt : Reflect.get(facts, name, view);
    if (fact.bind) return fact.bind(this.#attempt);
    this.#attempt.noteRead(fact);
    return fact.node.value;
  }

  set(facts: Values, name: string | symbol, value: unknown): boolean {
    const fact = this.#scope.instance.factsByName.get(name);
    if (fact) this.#attempt.tryWrite(fact, value);
    else if (this.#attempt.live) facts[name as string] = value;
    return true;
  }
}

/** A resolver's second argument. Each part is made when it is first asked for. */
export class Context {
  readonly #run: Provider;
  readonly #attempt: Attempt;
  #facts: Values | undefined;

  constructor(run: Provider, attempt: Attempt) {
    this.#run = run;
    this.#attempt = attempt;
  }

  get facts(): Values {
    const { scope } = this.#run;
    return this.#facts ??= new Proxy(scope.instance.facts, new FactsHandler(scope, this.#attempt));
  }

  get derive(): Values {
    const attempt = this.#attempt;
    const { derive, derivationsByName } = this.#run.scope.instance;
    return new Proxy(derive, {
      get(_, name) {
        const value = derive[name as string];
        const node = derivationsByName.get(name);
        if (node) { for (const fact of factsAmong(sourcesOf(node))) attempt.noteRead(fact); }
        return value;
      },
    });
  }

  get services(): Values {
    return this.#run.services;
  }

  get signal(): AbortSignal {
    return this.#attempt.signal;
  }

  get attempt(): number {
    return this.#attempt.number;
  }

  get idempotencyKey(): string {
    return this.#run.idempotencyKey;
  }

  get requeue(): () => void {
    return () => void (this.#attempt.live && this.#run.requeue());
  }

  get commit(): () => Promise<void> {
    return () => this.#run.commit(this.#attempt);
  }
}
