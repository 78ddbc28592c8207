import { guard, isThenable } from "../../graph/listener.ts";
import { isStale, type Node, peek, release, skip, suspend } from "../../graph/node.ts";
import { track, untracked, watcher } from "../../graph/node.ts";
import type { Recoverable } from "../passes/boundary.ts";
import type { Scheduler } from "../passes/scheduler.ts";
import type { Scope, Values } from "../scope.ts";
import type { EffectSpec } from "../spec.ts";
import type { Cancel } from "../timer.ts";
import { LoopGuard } from "./loop_guard.ts";
import { type Trail, withTrail } from "./trail.ts";
import { asOf, carrierOf, writingAs } from "./views.ts";

/** What an effect needs of its system. */
export interface EffectHost extends Scheduler {
  /** Has the next pass look at an effect. */
  noteDue(effect: Effect): void;
}

let created = 0;

/** Runs one effect when what it read has changed, and cleans up after it. */
export class Effect implements Recoverable {
  readonly reconciler: EffectHost;
  readonly scope: Scope;
  readonly id: string;
  readonly order: number = created++;
  readonly node: Node;
  enabled = true;
  recoveries = 0;
  cancelRecovery: Cancel | undefined;
  readonly #spec: EffectSpec;
  readonly #deps: Node[] | undefined;
  /** The facts as of its last run. */
  #prev: Values | null = null;
  readonly #loopGuard: LoopGuard;
  /** Ends the wait that a loop has been given. */
  #cancelPause: Cancel | undefined;
  /** Ends the last run: aborts its signal and calls what it returned. */
  #end: (() => void) | undefined;

  constructor(
    reconciler: EffectHost,
    scope: Scope,
    name: string,
    spec: EffectSpec,
  ) {
    this.reconciler = reconciler;
    this.scope = scope;
    this.id = scope.prefix + name;
    this.node = watcher(this.id, () => this.#wake(), this);
    this.#spec = spec;
    this.#deps = spec.deps?.map((dep) => scope.dependency(dep));
    this.#loopGuard = new LoopGuard(this.node, reconciler.clock);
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
    this.#loopGuard.stop();
    this.#cancelPause?.();
    this.#cleanUp();
  }

  runIfStale(): void {
    const { reconciler, node, id } = this;
    if (!this.enabled || !reconciler.active || !isStale(node)) return;
    this.#cancelPause?.();
    const leave = this.#loopGuard.ask();
    if ("trail" in leave) {
      return withTrail(leave.trail, false, () => {
        this.#cleanUp();
        reconciler.hooks.onEffectRun?.(id);
        if (this.enabled && reconciler.active) this.#run(leave.trail);
        reconciler.hooks.onEffectEnd?.(id);
      });
    }
    if (leave.wait) {
      suspend(node);
      const resume = () => (reconciler.noteDue(this), reconciler.schedule());
      this.#cancelPause = reconciler.after(leave.wait, resume);
    } else skip(node);
    if (leave.error) reconciler.boundary.reportThrown("effect", id, leave.error);
  }

  #wake(): void {
    this.#loopGuard.woken();
    this.reconciler.noteDue(this);
    this.reconciler.stir();
  }

  #run(trail: Trail): void {
    const { node, scope, reconciler } = this;
    const spec = this.#spec;
    const deps = this.#deps;
    const prev = this.#prev;
    this.#prev = scope.viewOf((module) => asOf(module.edition(), module));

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

    const carry = carrierOf(trail, reconciler.activity);
    const facts = scope.viewOf((module) => writingAs(carry, module));
    const call = () => spec.run(facts, prev, context);
    try {
      const result = track(node, deps ? () => (deps.forEach(peek), untracked(call)) : call, false);
      if (isThenable(result)) result.then(succeed, fail);
      else succeed(result);
      this.#loopGuard.mayHaveTimer = typeof result === "function";
    } catch (error) {
      fail(error);
    }
    // It probably left early because `prev` was null, before it could read anything.
    if (!prev && !deps && !node.deps && spec.run.length > 1) {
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
