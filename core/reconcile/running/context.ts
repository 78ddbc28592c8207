import { factsAmong, factsWrittenIn, sourcesOf } from "../../graph/mod.ts";
import type { Values } from "../../module/mod.ts";
import { keyOf } from "../../task/mod.ts";
import { react } from "../changes/reaction.ts";
import type { Attempt } from "./attempt.ts";
import type { Run } from "./run.ts";

/** A resolver's second argument. Each part is made when it is first asked for. */
export class Context {
  readonly #attempt: Attempt;
  #facts: Values | undefined;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  /** A Proxy costs the same to make for any number of facts, and still lists them all when it is spread. */
  get facts(): Values {
    this.#facts ??= new Proxy(this.#attempt.run.resolver.scope.instance.facts, this.#attempt);
    return this.#facts;
  }

  get derive(): Values {
    const { instance } = this.#attempt.run.resolver.scope;
    return new Proxy(instance.derive, {
      get: (derive, name) => {
        const value = derive[name as string];
        const node = instance.derivationsByName.get(name);
        for (const fact of node ? factsAmong(sourcesOf(node)) : []) this.#attempt.noteRead(fact);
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
    return idempotencyKeyOf(this.#attempt.run);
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

/** A run's idempotency key, which is made when it is first asked for. */
export function idempotencyKeyOf(run: Run): string {
  run.key ??= keyOf(run.works, run.runtime.random);
  return run.key;
}

/** C2: makes an attempt's writes so far final, and resolves when they are stored. */
function commit(attempt: Attempt): Promise<void> {
  const isCommitted = react(() => {
    if (attempt.state !== "open") return false;
    const written = factsWrittenIn(attempt);
    attempt.commit();
    for (const fact of written) fact.tap(fact.stored);
    return true;
  });
  return isCommitted && attempt.run.reconciler.onCommit?.(attempt.run.works) || Promise.resolve();
}
