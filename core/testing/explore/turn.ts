/**
 * Runs code, and every promise chain that it starts, with nothing else in between.
 *
 * Microtasks have drained when the next task runs, so a turn lasts from one task to the next. The
 * tasks are queued back to back, a round at a time, which lets no other in between them. Timers,
 * I/O and other tests go on between rounds.
 *
 * @module
 */
import { type Ambience, divertGlobals, enter, restoreGlobals } from "./ambience.ts";

interface Turn {
  ambience: Ambience;
  work(): void;
  resolve(): void;
  reject(error: unknown): void;
}

type Post = (task: () => void) => unknown;

const TASKS_PER_ROUND = 64;

/** Taken now, so that it stays real when a test fakes it. Jest's jsdom hides the global one. */
const immediate = /* @__PURE__ */ ((): Post | undefined => {
  type Timers = { setImmediate?: Post };
  const host = globalThis as Timers & { process?: { getBuiltinModule?(id: string): Timers } };
  return (host.process?.getBuiltinModule?.("node:timers") ?? host).setImmediate;
})();

let post: Post;
let channel: MessageChannel | undefined;
let searches = 0;
let tasksLeft = 0;
const waiting: Turn[] = [];
let running: Turn | undefined;
/** Whose turn the present task has ended. All its microtasks are that one's own. */
let resumed: Ambience | undefined;

/** Calls `work` in an ambience, and resolves when its promises have nothing left to do. */
export function turn(ambience: Ambience, work: () => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const next = { ambience, work, resolve, reject };
    if (ambience === resumed) return begin(next);
    waiting.push(next);
    if (tasksLeft === 0) postRound();
  });
}

/** Lets `search` take turns, and leaves nothing behind. Searches may overlap. */
export async function withTurns<T>(search: () => Promise<T>): Promise<T> {
  if (searches++ === 0) {
    post = immediate ?? postByMessage();
    divertGlobals();
  }
  try {
    return await search();
  } finally {
    // The rest of the round comes first.
    await new Promise<void>((resolve) => post(resolve));
    if (--searches === 0) {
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
  resumed = tasksLeft > 0 ? ended?.ambience : undefined;
  enter(undefined);
  ended?.resolve();
  if (waiting.length === 0) return;
  if (tasksLeft === 0) postRound();
  else if (!ended) begin(waiting.shift()!);
}

function begin(next: Turn): void {
  running = next;
  enter(next.ambience);
  try {
    next.work();
  } catch (error) {
    next.resolve = () => next.reject(error);
  }
}

function postByMessage(): Post {
  const { port1, port2 } = channel = new MessageChannel();
  const tasks: (() => void)[] = [];
  port1.onmessage = () => tasks.shift()!();
  return (task) => port2.postMessage(tasks.push(task));
}
