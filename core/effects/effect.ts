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
import { captureFacts } from "./previous.ts";
import { createWriter, writingAs } from "./views.ts";

let created = 0;

/** Runs one effect when what it read has changed, and cleans up after it. */
export class Effect implements Recoverable {
  declare readonly runtime: Runtime;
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
  readonly #instance: Instance;
  readonly #spec: EffectSpec;
  readonly #deps: Node[] | undefined;
  readonly #loopGuard = new EffectLoopGuard();
  /** Ends the last run: aborts its signal and calls what it returned. */
  #end: (() => void) | undefined;

  constructor(runner: EffectRunner, instance: Instance, id: string, spec: EffectSpec) {
    this.runtime = instance.runtime;
    this.id = id;
    this.node = watcher(id, () => this.#wake(), this);
    this.#runner = runner;
    this.#scheduler = schedulerOf(instance.runtime);
    this.#instance = instance;
    this.#spec = spec;
    this.#deps = spec.deps?.map((dep) => dependencyOf(instance, dep));
  }

  /** Has the effect run in the next pass, whether or not anything changed. */
  retry(): void {
    suspend(this.node);
    if (this.#mayRun) this.#wake();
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
    this.#cleanUp();
  }

  runIfStale(): void {
    if (!this.#mayRun || !isStale(this.node)) return;
    const chain = this.#loopGuard.admit(this, this.#runner.due);
    if (!chain) return;
    withChain(chain, false, () => {
      this.#cleanUp();
      this.runtime.hooks.onEffectRun?.(this.id);
      if (this.#mayRun) this.#run(chain);
      this.runtime.hooks.onEffectEnd?.(this.id);
    });
  }

  get #mayRun(): boolean {
    return this.enabled && this.runtime.isActive;
  }

  #wake(): void {
    this.#loopGuard.wake();
    this.#runner.due.push(this);
    this.#scheduler.scheduleForInput();
  }

  #run(chain: Chain): void {
    const { node, runtime } = this;
    const instance = this.#instance;
    const spec = this.#spec;
    const deps = this.#deps;
    const prev = this.prev;
    this.prev = instance.viewOf(captureFacts);

    const controller = new LazyAbortController();
    let hasSignal = false;
    let cleanup: unknown;
    let isOver = false;
    const end = () => {
      isOver = true;
      controller.abort();
      if (typeof cleanup !== "function") return;
      guard(cleanup as () => unknown, (error) => {
        runtime.hooks.onEffectError?.(this.id, error);
        runtime.errors.reportThrown("effect", this.id, error);
      });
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

    const writer = createWriter(chain, this.#runner, runtime);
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
      this.#loopGuard.hasCleanup = typeof result === "function";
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
}
