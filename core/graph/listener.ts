import { catchRejection } from "./guard.ts";
import { LOOP_LIMIT, loopError, suspectOf } from "./loop_suspects.ts";
import { arm, follow, type Node, peek, reader, release, untracked, watcher } from "./node.ts";

interface Listener {
  node: Node;
  target: Node;
  /** The value or the error of `target` that the listener last heard of. */
  seen: unknown;
  /** Absent once the listener is removed. */
  call: (() => unknown) | undefined;
  onError: (error: unknown) => void;
  /** The next in the queue. */
  next: Listener | undefined;
}

// Shared by all systems, so that a batch in one holds back the listeners of every other.
let batchDepth = 0;
let queueHead: Listener | undefined;
let queueTail: Listener | undefined;
/**
 * Gives a new listener the loop count of the one that added it. Without that, a listener that
 * replaces itself would never be stopped.
 */
let inheritCount: ((listener: Listener) => unknown) | undefined;

/**
 * Calls `call` when the outermost batch ends, if the batch has changed the value or the error of
 * `target`. An urgent listener goes to the front of the queue. Returns a function that unsubscribes.
 */
export function listen(
  target: Node,
  call: () => unknown,
  onError: (error: unknown) => void,
  isUrgent?: boolean,
): () => void {
  const node = watcher(target.name, isUrgent ? enqueueFirst : enqueue);
  const listener: Listener = { node, target, seen: undefined, call, onError, next: undefined };
  node.owner = listener;
  inheritCount?.(listener);
  untracked(() => peek(target));
  follow(node, target);
  arm(node, target);
  listener.seen = target.value;
  return () => {
    listener.call = undefined;
    release(node);
  };
}

/** One function for all listeners, so that V8 can inline the call however many there are. */
function enqueue(this: Node): void {
  const listener = this.owner as Listener;
  if (queueTail === undefined) queueHead = listener;
  else queueTail.next = listener;
  queueTail = listener;
}

function enqueueFirst(this: Node): void {
  const listener = this.owner as Listener;
  listener.next = queueHead;
  queueHead = listener;
  queueTail ??= listener;
}

/** Holds listeners back until the matching `endBatch`. */
export function startBatch(): void {
  batchDepth++;
}

/** Ends a batch, and runs the listeners if it was the outermost. */
export function endBatch(): void {
  batchDepth--;
  flush();
}

/** Runs `fn` with listeners held back until it ends. */
export function batch<T>(fn: () => T): T {
  batchDepth++;
  try {
    return fn();
  } finally {
    endBatch();
  }
}

/** Runs the listeners that are due, unless a batch is open. */
export function flush(): void {
  if (batchDepth !== 0 || queueHead === undefined) return;
  batchDepth++;
  try {
    if (reader === undefined) drain();
    else untracked(drain);
  } finally {
    batchDepth--;
  }
}

function drain(): void {
  const lastOfFirstRound = queueTail;
  // Only listeners that other listeners woke are counted, so the usual flush allocates nothing.
  let repeats: Map<Listener, number> | undefined;
  while (queueHead !== undefined) {
    const listener: Listener = queueHead;
    queueHead = listener.next;
    listener.next = undefined;
    if (queueHead === undefined) queueTail = undefined;
    const { call, node, target, onError } = listener;
    if (call !== undefined) {
      try {
        arm(node, target);
        if (!Object.is(listener.seen, target.value)) {
          listener.seen = target.value;
          const result = repeats === undefined ? call() : callAndCount(listener, repeats);
          catchRejection(result, onError);
        }
      } catch (error) {
        onError(error);
      }
    }
    if (listener === lastOfFirstRound && queueHead !== undefined) repeats ??= new Map();
  }
}

/**
 * Calls a listener that other listeners woke. The call counts towards the loop limit only if it
 * wakes a listener in turn. A listener that reaches the limit is reported once, and then skipped.
 */
function callAndCount(listener: Listener, repeats: Map<Listener, number>): unknown {
  const count = (repeats.get(listener) ?? 0) + 1;
  const setCount = (each: Listener, n = count) => repeats.set(each, n);
  setCount(listener);
  if (count === LOOP_LIMIT) {
    throw loopError("listeners", [...repeats].map(([{ node }, rounds]) => suspectOf(node, rounds)));
  }
  if (count > LOOP_LIMIT) return;
  const tailBefore = queueTail;
  const { call } = listener;
  inheritCount = setCount;
  try {
    const result = call!();
    // A listener that throws stays counted, since the error's listeners may write.
    if (queueTail === tailBefore) setCount(listener, count - 1);
    return result;
  } finally {
    inheritCount = undefined;
  }
}
