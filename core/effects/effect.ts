import { dependencyOf, type Instance, type Runtime } from "../store/mod.ts";
import type { EffectRunner } from "./effect_runner.ts";
import { recover, type Recoverable, type Scheduler, schedulerOf } from "../scheduler/mod.ts";
import {
  guard,
  isStale,
  isThenable,
  type Node,
  peek,
  release,
  skip,
  suspend,
  track,
  untracked,
  watcher,
} from "../graph/mod.ts";
import type { EffectSpec, Values } from "../module/mod.ts";
import type { Cancel } from "../timer.ts";
import { LazyAbortController } from "../task/mod.ts";
import { type Chain, withChain } from "./chain.ts";
import { EffectLoopGuard } from "./loop_guard.ts";
import { asOf, createWriter, writingAs } from "./views.ts";

let created = 0;

/** Runs one effect when what it read has changed, and cleans up after it. */
export class Effect implements Recoverable {
  declare readonly runtime: Runtime;
  declare readonly instance: Instance;
  declare readonly id: string;
  readonly order: number = created++;
  declare readonly node: Node;
  /** The facts as of the last run. */
  prev: Values | null = null;
  enabled = true;
  recoveries = 0;
  cancelRecovery: Cancel | undefined;
  readonly #runner: EffectRunner;
  readonly #scheduler: Scheduler;
  readonly #spec: EffectSpec;
  readonly #deps: Node[] | undefined;
  readonly #loopGuard: EffectLoopGuard;
  /** Ends the wait that a loop has been given. */
  #cancelPause: Cancel | undefined;
  /** Ends the last run: aborts its signal and calls what it returned. */
  #end: (() => void) | undefined;

  constructor(
    runner: EffectRunner,
    instance: Instance,
    name: string,
    spec: EffectSpec,
  ) {
    this.runtime = runner.runtime;
    this.#runner = runner;
    this.#scheduler = schedulerOf(runner.runtime);
    this.instance = instance;
    this.id = instance.prefix + name;
    this.node = watcher(this.id, () => this.#wake(), this);
    this.#spec = spec;
    this.#deps = spec.deps?.map((dep) => dependencyOf(instance, dep));
    this.#loopGuard = new EffectLoopGuard(this.node, runner.runtime.clock);
  }

  /** Has the effect run in the next pass, whether or not anything changed. */
  retry(): void {
    suspend(this.node);
    if (this.runtime.isActive && this.enabled) this.#wake();
  }

  setEnabled(enabled: boolean): void {
    if (this.enabled === enabled) return;
    this.enabled = enabled;
    if (enabled) this.retry();
    else this.pause();
  }

  /** Cleans up, and stops following the dependencies until `retry`. */
  pause(): void {
    release(this.node);
    this.#loopGuard.stop();
    this.#cancelPause?.();
    this.#cleanUp();
  }

  runIfStale(): void {
    const { runtime, node, id } = this;
    if (!this.enabled || !runtime.isActive || !isStale(node)) return;
    this.#cancelPause?.();
    const { chain, waitMs, error } = this.#loopGuard.decide();
    if (chain) {
      withChain(chain, false, () => {
        this.#cleanUp();
        runtime.hooks.onEffectRun?.(id);
        if (this.enabled && runtime.isActive) this.#run(chain);
        runtime.hooks.onEffectEnd?.(id);
      });
    } else if (waitMs) {
      suspend(node);
      this.#cancelPause = this.#scheduler.after(waitMs, () => {
        this.#runner.due.push(this);
        this.#scheduler.schedule();
      });
    } else {
      skip(node);
    }
    if (error) runtime.errors.reportThrown("effect", id, error);
  }

  #wake(): void {
    this.#loopGuard.wake();
    this.#runner.due.push(this);
    this.#scheduler.scheduleForInput();
  }

  #run(chain: Chain): void {
    const { node, instance, runtime } = this;
    const spec = this.#spec;
    const deps = this.#deps;
    const prev = this.prev;
    this.prev = instance.viewOf((module) => asOf(this.#runner.snapshotOf(module), module));

    const controller = new LazyAbortController();
    let hasSignal = false;
    let cleanup: unknown;
    let isOver = false;
    const end = () => {
      isOver = true;
      controller.abort();
      if (typeof cleanup === "function") this.#guard(cleanup as () => unknown);
    };
    this.#end = end;
    const context = {
      services: runtime.services,
      get signal(): AbortSignal {
        hasSignal = true;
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
      if (isOver && hasSignal && (error as Error | undefined)?.name === "AbortError") return;
      runtime.hooks.onEffectError?.(this.id, error);
      recover(runtime, "effect", this.id, error, isOver ? [] : [this]);
    };

    const writer = createWriter(chain, this.#runner);
    const facts = instance.viewOf((module) => writingAs(writer, module));
    const call = () => spec.run(facts, prev, context);
    const callWithDeps = () => {
      deps!.forEach(peek);
      return untracked(call);
    };
    try {
      const result = track(node, deps ? callWithDeps : call, false);
      if (isThenable(result)) result.then(succeed, fail);
      else succeed(result);
      this.#loopGuard.mayHaveTimer = typeof result === "function";
    } catch (error) {
      fail(error);
    }
    // An effect that takes `prev` and has read nothing probably left early because `prev` was null.
    if (!prev && !deps && !node.deps && spec.run.length > 1) {
      track(
        node,
        () => instance.factsByName.forEach((fact) => peek(fact.anyRowChanged ?? fact.node)),
        false,
      );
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
      this.runtime.hooks.onEffectError?.(this.id, error);
      this.runtime.errors.reportThrown("effect", this.id, error);
    };
    guard(cleanup, report);
  }
}
