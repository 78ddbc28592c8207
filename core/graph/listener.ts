import { catchRejection } from "./guard.ts";
import { LOOP_LIMIT, loopError, suspectOf } from "./loop_suspects.ts";
import { arm, follow, type Node, peek, reader, release, untracked, watcher } from "./node.ts";

interface Listener {
  node: Node;
  target: Node;
  /** Absent once the listener is removed. */
  call: (() => unknown) | undefined;
  onError: (error: unknown) => void;
  /** The next in the queue. */
  next: Listener | undefined;
}

// Shared by all systems, so that a batch in one holds back the listeners of every other.
let depth = 0;
let first: Listener | undefined;
let last: Listener | undefined;
/**
 * Gives a new listener the loop count of the one that added it. Without that, a listener that
 * replaces itself would never be stopped.
 */
let inheritCount: ((listener: Listener) => unknown) | undefined;

/**
 * Calls `call` when the outermost batch ends, if `target` may have changed during it. By then
 * `target` is up to date, and comparing its value is left to the caller. Gives the way to stop.
 * An urgent listener goes before those that are waiting.
 */
export function listen(
  target: Node,
  call: () => unknown,
  onError: (error: unknown) => void,
  isUrgent?: boolean,
): () => void {
  const node = watcher(target.name, isUrgent ? enqueueFirst : enqueue);
  const listener: Listener = { node, target, call, onError, next: undefined };
  node.owner = listener;
  inheritCount?.(listener);
  untracked(() => peek(target));
  follow(node, target);
  arm(node, target);
  return () => {
    listener.call = undefined;
    release(node);
  };
}

/** One function for all listeners, so that V8 can inline the call however many there are. */
function enqueue(this: Node): void {
  const listener = this.owner as Listener;
  if (last === undefined) first = listener;
  else last.next = listener;
  last = listener;
}

function enqueueFirst(this: Node): void {
  const listener = this.owner as Listener;
  listener.next = first;
  first = listener;
  last ??= listener;
}

/** Holds listeners back until the matching `endBatch`. */
export function startBatch(): void {
  depth++;
}

/** Ends a batch, and runs the listeners if it was the outermost. */
export function endBatch(): void {
  depth--;
  flush();
}

/** Runs `fn` with listeners held back until it ends. */
export function batch<T>(fn: () => T): T {
  depth++;
  try {
    return fn();
  } finally {
    endBatch();
  }
}

/** Runs the listeners that are due, unless a batch is open. */
export function flush(): void {
  if (depth !== 0 || first === undefined) return;
  depth++;
  try {
    if (reader === undefined) drain();
    else untracked(drain);
  } finally {
    depth--;
  }
}

function drain(): void {
  const lastOfFirstRound = last;
  // Only listeners that other listeners woke are counted, so the usual flush allocates nothing.
  let repeats: Map<Listener, number> | undefined;
  while (first !== undefined) {
    const listener: Listener = first;
    first = listener.next;
    listener.next = undefined;
    if (first === undefined) last = undefined;
    const { call, node, onError } = listener;
    if (call !== undefined) {
      try {
        arm(node, listener.target);
        catchRejection(repeats === undefined ? call() : repeat(listener, repeats), onError);
      } catch (error) {
        onError(error);
      }
    }
    if (listener === lastOfFirstRound && first !== undefined) repeats ??= new Map();
  }
}

/**
 * Calls a listener that other listeners woke. The call counts towards the loop limit only if it wakes
 * a listener in turn. At the limit this throws, and past it the listener is skipped.
 */
function repeat(listener: Listener, repeats: Map<Listener, number>): unknown {
  const count = (repeats.get(listener) ?? 0) + 1;
  const note = (each: Listener, n = count) => repeats.set(each, n);
  note(listener);
  if (count === LOOP_LIMIT) {
    throw loopError("listeners", [...repeats].map(([{ node }, rounds]) => suspectOf(node, rounds)));
  }
  if (count > LOOP_LIMIT) return;
  const tail = last;
  const { call } = listener;
  inheritCount = note;
  try {
    const result = call!();
    // A listener that throws stays counted, since the error's listeners may write.
    if (last === tail) note(listener, count - 1);
    return result;
  } finally {
    inheritCount = undefined;
  }
}
