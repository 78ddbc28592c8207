import { type Fact, factsAmong } from "../graph/fact.ts";
import { Journal } from "../graph/journal.ts";
import { batch, endBatch, startBatch } from "../graph/listener.ts";
import { sourcesOf } from "../graph/node.ts";
import { actAs, review, writer } from "./changes/review.ts";
import type { Run } from "./run.ts";
import type { Values } from "./scope.ts";
import { checkWrite } from "./changes/write.ts";

/** One call of a resolver: its signal, and the writes that it may have to take back. */
export class Attempt extends Journal {
  readonly run: Run;
  readonly number: number;
  /** Whether its writes still count. */
  live = true;
  /** Whether the resolver has given a promise. */
  isAwaited = false;
  /** Whether it is about to be cancelled, unless it has ended already. */
  isDoomed = false;
  #controller: AbortController | undefined;
  #abortion: [reason: unknown] | undefined;

  constructor(run: Run, number: number) {
    super();
    this.run = run;
    this.number = number;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#abortion) this.#controller.abort(this.#abortion[0]);
    return this.#controller.signal;
  }

  abort(reason?: unknown): void {
    this.#abortion ??= [reason];
    this.#controller?.abort(reason);
  }

  override hides(fact: Fact): boolean {
    const { run } = this;
    return run.claimed && run.isUndoable && !!run.footprint.notes.get(fact)?.input;
  }

  noteRead(fact: Fact): void {
    if (!this.live) return;
    const { footprint, resolver } = this.run;
    const note = resolver.spec.cancel === "stale"
      ? footprint.note(fact, false)
      : footprint.notes.get(fact);
    if (note) note.read = true;
  }

  /** Writes a fact, unless the changes so far turn out to have ended this attempt. */
  tryWrite(fact: Fact, value: unknown, via?: Fact): void {
    if (!this.live) return;
    if (fact.split) {
      checkWrite(fact, value);
      return batch(() => fact.split!(value, this.tryWrite.bind(this)));
    }
    const { run } = this;
    const { footprint } = run;
    // To add or remove a row is to write an input, if the keys are one.
    const note = via && footprint.notes.get(via)?.input
      ? footprint.note(fact, true)
      : footprint.notes.get(fact);
    startBatch();
    try {
      // Writing an input could erase a change that no review has seen yet: this run's own claim or,
      // if this run is no longer wanted, the result of the one that took its place.
      if (writer !== footprint.party || note && (note.written || !run.works[0].wanted)) review();
      if (!this.live || this.isDoomed) return;
      checkWrite(fact, value);
      actAs(footprint.party);
      if (note?.input) footprint.wrote(note, value);
      if (run.claimed && footprint.outdated) run.resolver.warnOutdated(footprint.outdated);
      this.write(fact, value);
    } finally {
      endBatch();
    }
  }
}

/**
 * A run's own view of the facts. A Proxy, since it must cost the same to make for any number of
 * facts and still list them all when it is spread.
 */
class FactsHandler implements ProxyHandler<Values> {
  readonly #attempt: Attempt;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  get(facts: Values, name: string | symbol, view: Values): unknown {
    const fact = this.#attempt.run.resolver.scope.factsByName.get(name);
    if (!fact) return Reflect.get(facts, name, view);
    if (fact.bind) return fact.bind(this.#attempt);
    this.#attempt.noteRead(fact);
    return fact.node.value;
  }

  set(facts: Values, name: string | symbol, value: unknown): boolean {
    const attempt = this.#attempt;
    const fact = attempt.run.resolver.scope.factsByName.get(name);
    if (fact) attempt.tryWrite(fact, value);
    else if (attempt.live) facts[name as string] = value;
    return true;
  }
}

/** A resolver's second argument. Each part is made when it is first asked for. */
export class Context {
  readonly #attempt: Attempt;
  #facts: Values | undefined;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  get facts(): Values {
    const attempt = this.#attempt;
    return this.#facts ??= new Proxy(attempt.run.resolver.scope.facts, new FactsHandler(attempt));
  }

  get derive(): Values {
    const attempt = this.#attempt;
    const { derive, derivationsByName } = attempt.run.resolver.scope;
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
    return this.#attempt.run.resolver.reconciler.services;
  }

  get signal(): AbortSignal {
    return this.#attempt.signal;
  }

  get attempt(): number {
    return this.#attempt.number;
  }

  get idempotencyKey(): string {
    return this.#attempt.run.idempotencyKey;
  }

  get requeue(): () => void {
    const attempt = this.#attempt;
    return () => void (attempt.run.requeued ||= attempt.live);
  }
}
