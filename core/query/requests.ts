/**
 * How a table calls the user's function, and what it learns of the network from that.
 *
 * @module
 */
import type { ResolverSpec } from "../module/mod.ts";
import { type TaskRunner, taskRunnerFor, type TaskSpec } from "../task/mod.ts";
import type { Table } from "./table.ts";

/** The user's function, under the name that a resolver has for it. */
type Functions = Pick<ResolverSpec, "resolve" | "resolveBatchWithResults">;

/** The name of a table's tasks. In a system, that is the type of its requirements. */
function taskNameOf({ key, instance }: Table): string {
  return key.slice(instance?.prefix.length);
}

/** The runner of a table's tasks, with the limits of its options unless `spec` has others. */
export function runnerFor(table: Table, spec: TaskSpec): TaskRunner {
  const { runtime, instance, options, kind } = table;
  return taskRunnerFor(runtime, instance, taskNameOf(table), { ...options, ...spec, noun: kind });
}

/** These functions, or in a test system the mocks that stand in for them. */
export function mockable(table: Table, functions: Functions): Functions {
  const spec = { ...functions, requirement: taskNameOf(table) };
  const [first] = table.runtime.instances.values();
  return (table.instance ?? first)?.module.mockResolver?.(spec) ?? spec;
}

/** Calls the user's function. While the network is in question, how that ends settles it. */
export function request(table: Table, ...args: unknown[]): unknown {
  const { presence } = table.client;
  const { fn } = table.definition;
  const result = fn(...args);
  if (presence.isProbing && table.options.network !== "always") {
    const endProbe = (isAnswered: boolean) => {
      if (presence.isProbing) presence.set("isOnline", isAnswered, true);
    };
    Promise.resolve(result).then(() => endProbe(true), (error) => {
      if (isUnanswered(table, error)) endProbe(false);
    });
  }
  return result;
}

/** Whether an error says that no response came, so that the server may or may not have been reached. */
export function isUnanswered(table: Table, error: unknown): boolean | undefined {
  try {
    return (table.options.isUnanswered ?? looksUnanswered)(error as Error);
  } catch (thrown) {
    table.report(thrown);
  }
}

/** How `fetch`, a timeout, axios and a gateway fail when no response comes. */
function looksUnanswered(error: unknown): boolean {
  const { name, code, status } = Object(error);
  return error instanceof TypeError || name === "TimeoutError" || code === "ERR_NETWORK" ||
    [408, 429, 502, 503, 504].includes(status);
}
