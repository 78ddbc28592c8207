/**
 * Runs code, and every promise chain that it starts, with nothing else in between.
 *
 * All microtasks have run by the time the next task starts, so a turn lasts from one task to the
 * next. A round of tasks is queued back to back, so that no other task can run between them.
 * Timers, I/O and other tests run between rounds.
 *
 * @module
 */
import {
  type FakeEnvironment,
  interceptGlobals,
  restoreGlobals,
  setEnvironment,
} from "./fake_globals.ts";

interface Turn {
  environment: FakeEnvironment;
  work(): void;
  resolve(): void;
  reject(error: unknown): void;
}

type Post = (task: () => void) => unknown;

const TASKS_PER_ROUND = 64;

/** `setImmediate`, captured before a test can fake it. Jest's jsdom hides the global one. */
const immediate = /* @__PURE__ */ ((): Post | undefined => {
  type Timers = { setImmediate?: Post };
  const globals = globalThis as Timers & { process?: { getBuiltinModule?(id: string): Timers } };
  return (globals.process?.getBuiltinModule?.("node:timers") ?? globals).setImmediate;
})();

let post: Post;
let channel: MessageChannel | undefined;
let searches = 0;
let tasksLeft = 0;
const waiting: Turn[] = [];
let running: Turn | undefined;
/**
 * The environment whose turn the current task has ended. All microtasks of this task belong to
 * that environment, so its next turn may begin at once.
 */
let resumed: FakeEnvironment | undefined;

/** Calls `work` in an environment, and resolves when its promises have nothing left to do. */
export function turn(environment: FakeEnvironment, work: () => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const next = { environment, work, resolve, reject };
    if (environment === resumed) return begin(next);
    waiting.push(next);
    if (tasksLeft === 0) postRound();
  });
}

/** Sets up `turn` while `search` runs, and restores the globals after the last search ends. */
export async function withTurns<T>(search: () => Promise<T>): Promise<T> {
  searches++;
  if (searches === 1) {
    post = immediate ?? postByMessage();
    interceptGlobals();
  }
  try {
    return await search();
  } finally {
    // Wait for the tasks of the round that are still queued.
    await new Promise<void>((resolve) => post(resolve));
    searches--;
    if (searches === 0) {
      restoreGlobals();
      channel?.port1.close();
    }
  }
}

function postRound(): void {
  for (; tasksLeft < TASKS_PER_ROUND; tasksLeft++) post(task);
}

function task(): void {
  const ended = running;
  tasksLeft--;
  running = undefined;
  resumed = tasksLeft > 0 ? ended?.environment : undefined;
  setEnvironment(undefined);
  ended?.resolve();
  if (waiting.length === 0) return;
  if (tasksLeft === 0) postRound();
  else if (!ended) begin(waiting.shift()!);
}

function begin(next: Turn): void {
  running = next;
  setEnvironment(next.environment);
  try {
    next.work();
  } catch (error) {
    next.resolve = () => next.reject(error);
  }
}

function postByMessage(): Post {
  channel = new MessageChannel();
  const { port1, port2 } = channel;
  const tasks: (() => void)[] = [];
  port1.onmessage = () => tasks.shift()!();
  return (task) => {
    tasks.push(task);
    port2.postMessage(null);
  };
}
