import { ACCESS, factsAmong, factsWrittenIn, sourcesOf } from "../../graph/mod.ts";
import type { Values } from "../../module/mod.ts";
import type { Instance } from "../../store/mod.ts";
import { react } from "../changes/reaction.ts";
import type { Attempt } from "./attempt.ts";

/** A resolver's second argument. Each part is made when it is first asked for. */
export class Context {
  readonly #attempt: Attempt;
  #facts: Values | undefined;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  get facts(): Values {
    const attempt = this.#attempt;
    this.#facts ??= new Proxy(instanceOf(attempt).facts, new FactsHandler(attempt));
    return this.#facts;
  }

  get derive(): Values {
    const attempt = this.#attempt;
    const { derive, derivationsByName } = instanceOf(attempt);
    return new Proxy(derive, {
      get(_, name) {
        const value = derive[name as string];
        const node = derivationsByName.get(name);
        for (const fact of node ? factsAmong(sourcesOf(node)) : []) attempt.noteRead(fact);
        return value;
      },
    });
  }

  get services(): Values {
    return this.#attempt.run.runtime.services;
  }

  get signal(): AbortSignal {
    return this.#attempt.controller.signal;
  }

  get attempt(): number {
    return this.#attempt.number;
  }

  get idempotencyKey(): string {
    return this.#attempt.run.idempotencyKey;
  }

  get requeue(): () => void {
    return () => {
      if (this.#attempt.live) this.#attempt.run.isRequeued = true;
    };
  }

  get commit(): () => Promise<void> {
    return () => commit(this.#attempt);
  }
}

/**
 * A run's own view of the facts. It is a Proxy, since it must cost the same to make for any number
 * of facts, and still list them all when it is spread.
 */
class FactsHandler implements ProxyHandler<Values> {
  readonly #attempt: Attempt;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  get(facts: Values, name: string | symbol, view: Values): unknown {
    const attempt = this.#attempt;
    const fact = instanceOf(attempt).factsByName.get(name);
    if (!fact) return name === ACCESS ? attempt : Reflect.get(facts, name, view);
    if (fact.bind) return fact.bind(attempt);
    attempt.noteRead(fact);
    return fact.node.value;
  }

  set(facts: Values, name: string | symbol, value: unknown): boolean {
    const attempt = this.#attempt;
    const fact = instanceOf(attempt).factsByName.get(name);
    if (fact) attempt.tryWrite(fact, value);
    else if (attempt.state === "open") facts[name as string] = value;
    return true;
  }
}

function instanceOf({ run }: Attempt): Instance {
  return run.resolver.scope.instance;
}

/** C2: makes an attempt's writes so far final, and resolves when they are stored. */
function commit(attempt: Attempt): Promise<void> {
  const { run } = attempt;
  const isCommitted = react(() => {
    if (attempt.state !== "open") return false;
    const written = factsWrittenIn(attempt);
    attempt.commit();
    for (const fact of written) fact.tap(fact.stored);
    return true;
  });
  return isCommitted && run.reconciler.onCommit?.(run.works) || Promise.resolve();
}
