import { batch } from "../graph/mod.ts";
import { destroyedError, type Instance, type Runtime } from "../store/mod.ts";
import { after, type Cancel } from "../timer.ts";
import { Limiter } from "./limiter.ts";
import { QueuedTask } from "./queued_task.ts";
import type { Outcome, TaskHost, TaskRunner, TaskSpec } from "./types.ts";

/**
 * What runs one kind of task, for a module or for none. With `withConstraints` each task is a
 * requirement. The caller withdraws what should not outlast `stop()`, `reset()` or its module.
 */
export function taskRunnerFor(
  runtime: Runtime,
  instance: Instance | undefined,
  name: string,
  spec: TaskSpec,
): TaskRunner {
  const host = taskHostOf(runtime);
  if (host) return host.createTaskRunner(instance, name, spec);
  return createQueue(runtime, (instance?.prefix ?? "") + name, name, spec);
}

/** The extension that runs a store's tasks in its own way, if there is one. */
export function taskHostOf(runtime: Runtime): TaskHost | undefined {
  return runtime.extensions.find((each): each is TaskHost => "createTaskRunner" in each);
}

/** Starts tasks in the order of their arrival, as far as the limits allow. */
function createQueue(runtime: Runtime, id: string, type: string, spec: TaskSpec): TaskRunner {
  const limiter = new Limiter(spec, runtime.clock);
  /** The function that begins each task that has yet to. */
  const waiting = new Set<() => void>();
  let cancelWait: Cancel | undefined;

  const startWaiting = () => {
    cancelWait?.();
    for (const begin of waiting) {
      const { waitMs } = limiter;
      if (waitMs > 0) {
        if (waitMs < Infinity) cancelWait = after(runtime.clock, waitMs, startWaiting);
        return;
      }
      begin();
    }
  };
  const startSoon = () => Promise.resolve().then(startWaiting);

  return (payload, onEnd, takesError, onRetry) => {
    const task = new QueuedTask(runtime, id, spec);
    let isWanted = true;

    const begin = () => {
      waiting.delete(begin);
      limiter.active++;
      limiter.countStart();
      task.begin({ input: { type, ...payload }, onEnd: finish, onRetry: retry });
    };
    const retry = () => isWanted ? onRetry?.() : close();
    const answer = (outcome: Outcome) => {
      if (!isWanted) return;
      isWanted = false;
      onEnd(outcome);
    };
    const finish = (outcome: Outcome) => {
      if ("error" in outcome) {
        const isTaken = isWanted && takesError();
        runtime.errors.reportThrown("resolver", id, outcome.error, isTaken, spec.noun);
      }
      answer(outcome);
      close();
    };

    waiting.add(begin);
    runtime.busy++;
    batch(() => runtime.noteActivity());
    startSoon();
    const close = runtime.addCleanup(() => {
      if (!waiting.delete(begin)) limiter.active--;
      task.abort();
      // Only `destroy()` closes a task that is still wanted.
      if (isWanted) answer({ error: destroyedError(`Running "${id}"`) });
      if (waiting.size > 0) startSoon();
      else cancelWait?.();
      runtime.busy--;
      batch(() => runtime.noteActivity());
      runtime.resolveIfSettled();
    });

    return () => {
      isWanted = false;
      if (spec.cancel !== "never" || !task.attempt) close();
    };
  };
}
