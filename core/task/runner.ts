import type { Instance, Runtime } from "../store/mod.ts";
import { createQueue } from "./queue.ts";
import type { TaskHost, TaskRunner, TaskSpec } from "./types.ts";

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
  return taskHostOf(runtime)?.createTaskRunner(instance, name, spec) ??
    createQueue({ runtime, name: (instance?.prefix ?? "") + name, spec });
}

/** The extension that runs a store's tasks in its own way, if there is one. */
export function taskHostOf(runtime: Runtime): TaskHost | undefined {
  return runtime.extensions.find((each): each is TaskHost => "createTaskRunner" in each);
}
