import { type Access, visible } from "../graph/fact.ts";
import { type Edition, type Ledger, lineIn } from "../graph/ledger.ts";
import { guard, isThenable, LOOP_LIMIT, loopError } from "../graph/listener.ts";
import { isStale, type Node, peek, release, skip, suspend } from "../graph/node.ts";
import { track, untracked, watcher } from "../graph/node.ts";
import type { Recoverable } from "./boundary.ts";
import { LONG } from "./cascade.ts";
import { write } from "./changes/write.ts";
import type { Reconciler } from "./reconciler.ts";
import type { Scope, Values } from "./scope.ts";
import type { EffectSpec } from "./spec.ts";
import { afterAnyWait, type Cancel } from "./timer.ts";

/** How often each effect has run in the chain of runs that led to one. */
type Trail = Map<Effect, number>;

/** The trail of the effect that is writing, which the effects that it wakes carry on. */
let writing: Trail | undefined;
let created = 0;

/** Runs one effect when what it read has changed, and cleans up after it. */
export class Effect implements Recoverable {
  readonly reconciler: Reconciler;
  readonly scope: Scope;
  readonly id: string;
  readonly order: number = created++;
  readonly node: Node;
  enabled = true;
  recoveries = 0;
  cancelRecovery: Cancel | undefined;
  readonly #spec: EffectSpec;
  readonly #deps: Node[] | undefined;
  readonly #ledger: Ledger;
  /** The facts as of its last run. */
  #edition: Edition | undefined;
  #trail: Trail | undefined;
  #cancelProbe: Cancel | undefined;
  #hasWaited = false;
  /** Ends the last run: aborts its signal and calls what it returned. */
  #end: (() => void) | undefined;

  constructor(
    reconciler: Reconciler,
    scope: Scope,
    name: string,
    spec: EffectSpec,
    ledger: Ledger,
  ) {
    this.reconciler = reconciler;
    this.scope = scope;
    this.id = scope.prefix + name;
    this.node = watcher(this.id, () => this.#wake(), this);
    this.#spec = spec;
    this.#deps = spec.deps?.map((dep) => scope.dependency(dep));
    this.#ledger = ledger;
  }

  /** Has it run in the next pass, whether or not anything changed. */
  retry(): void {
    suspend(this.node);
    if (this.reconciler.active && this.enabled) this.#wake();
  }

  setEnabled(enabled: boolean): void {
    if (this.enabled === enabled) return;
    this.enabled = enabled;
    if (enabled) this.retry();
    else this.pause();
  }

  /** Cleans up, and stops following its dependencies until `retry`. */
  pause(): void {
    release(this.node);
    this.#cancelProbe?.();
    this.#cancelProbe = undefined;
    this.#cleanUp();
  }

  runIfStale(): void {
    if (!this.enabled || !this.reconciler.active || !isStale(this.node)) return;
    const trail = this.#extendTrail();
    if (trail.get(this)! > LOOP_LIMIT) {
      skip(this.node);
      const error = loopError("effects", [...trail].map(([effect, count]) => [effect.id, count]));
      return void this.reconciler.boundary.reportThrown("effect", this.id, error);
    }
    writing = trail;
    this.#cleanUp();
    this.reconciler.hooks.onEffectRun?.(this.id);
    if (this.enabled && this.reconciler.active) this.#run(trail);
    this.reconciler.hooks.onEffectEnd?.(this.id);
    writing = undefined;
  }

  #wake(): void {
    this.#trail = writing;
    this.reconciler.dueEffects.push(this);
    this.reconciler.schedule();
  }

  #extendTrail(): Trail {
    const trail: Trail = new Map(this.#hasWaited ? undefined : this.#trail);
    const count = (trail.get(this) ?? 0) + 1;
    this.#hasWaited = false;
    this.#trail = undefined;
    // An async effect that waits before it triggers itself is polling, not looping.
    if (count === LONG) {
      this.#cancelProbe?.();
      this.#cancelProbe = afterAnyWait(this.reconciler.clock, () => this.#hasWaited = true);
    }
    return trail.set(this, count);
  }

  #run(trail: Trail): void {
    const { node, scope, reconciler } = this;
    const spec = this.#spec;
    const deps = this.#deps;
    const before = this.#edition;
    this.#ledger.update();
    this.#edition = this.#ledger.edition;

    let controller: AbortController | undefined;
    let cleanup: unknown;
    let isOver = false;
    const end = () => {
      isOver = true;
      controller?.abort();
      if (typeof cleanup === "function") this.#guard(cleanup as () => unknown);
    };
    this.#end = end;
    const context = {
      services: reconciler.services,
      get signal(): AbortSignal {
        controller ??= new AbortController();
        if (isOver) controller.abort();
        return controller.signal;
      },
    };
    const succeed = (result: unknown) => {
      this.recoveries = 0;
      cleanup = result;
      if (isOver) end();
    };
    const fail = (error: unknown) => {
      // Passing the signal on, and being rejected for it, is how an effect is meant to end.
      if (isOver && controller && (error as Error | undefined)?.name === "AbortError") return;
      reconciler.hooks.onEffectError?.(this.id, error);
      reconciler.boundary.handle("effect", this.id, error, isOver ? [] : [this]);
    };

    const facts = scope.viewOf((module) => writingAs(trail, module));
    const prev = before ? scope.viewOf((module) => asOf(before, module)) : null;
    const call = () => spec.run(facts, prev, context);
    try {
      const result = track(node, deps ? () => (deps.forEach(peek), untracked(call)) : call, false);
      if (isThenable(result)) result.then(succeed, fail);
      else succeed(result);
    } catch (error) {
      fail(error);
    }
    // It probably left early because `prev` was null, before it could read anything.
    if (!before && !deps && !node.deps && spec.run.length > 1) {
      track(node, () => scope.factsByName.forEach((fact) => peek(fact.pulse ?? fact.node)), false);
    }
  }

  #cleanUp(): void {
    const end = this.#end;
    this.#end = undefined;
    this.cancelRecovery?.();
    if (end) untracked(end);
  }

  #guard(cleanup: () => unknown): void {
    const report = (error: unknown) => {
      this.reconciler.hooks.onEffectError?.(this.id, error);
      this.reconciler.boundary.reportThrown("effect", this.id, error);
    };
    guard(cleanup, report);
  }
}

/** Facts whose writes carry an effect's trail, also after an `await`. */
function writingAs(trail: Trail, { facts, factsByName }: Scope): Values {
  const withTrail = (fn: () => unknown) => {
    const outer = writing;
    writing = trail;
    try {
      fn();
    } finally {
      writing = outer;
    }
  };
  const access: Access = {
    noteRead() {},
    tryWrite: (fact, value) => withTrail(() => write(fact, value)),
  };
  return new Proxy(facts, {
    get: (_, name) => factsByName.get(name)?.bind?.(access) ?? facts[name as string],
    set: (_, name, value) => (withTrail(() => facts[name as string] = value), true),
  });
}

/** A module's facts as they were in `edition`. Reading one tracks the fact. */
function asOf(edition: Edition, scope: Scope): Values {
  return new Proxy(scope.facts, {
    get(facts, name) {
      const now = facts[name as string];
      const fact = scope.factsByName.get(name);
      const line = fact && lineIn(edition, fact);
      return fact ? line?.view?.() ?? visible(line?.value) : now;
    },
    set: () => false,
  });
}
