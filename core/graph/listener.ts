import { SetpointError } from "../error.ts";
import { factsAmong } from "./fact.ts";
import {
  arm,
  follow,
  type Node,
  peek,
  reader,
  release,
  sourcesOf,
  untracked,
  watcher,
} from "./node.ts";

/** How many times something may trigger itself before it is stopped. */
export const LOOP_LIMIT = 100;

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
/** Hands the running listener's count to those it adds, or one that replaces itself would never stop. */
let inherit: ((listener: Listener) => unknown) | undefined;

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
  const listener: Listener = node.owner = { node, target, call, onError, next: undefined };
  inherit?.(listener);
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

/** Calls user code, and hands what it throws or rejects with to `onError`. */
export function guard(fn: () => unknown, onError: (error: unknown) => void): void {
  try {
    catchRejection(fn(), onError);
  } catch (error) {
    onError(error);
  }
}

/** Hands the rejection of what user code returned, if that is a promise, to `onError`. */
export function catchRejection(result: unknown, onError: (error: unknown) => void): void {
  if (isThenable(result)) result.then(undefined, onError);
}

/** Whether user code returned a promise. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Something that may be part of a loop, with what it follows and how often it has gone round. */
export interface Suspect {
  readonly name: string;
  readonly inputs: readonly { readonly key: string }[];
  readonly count: number;
}

/** Names a loop's members, who are those that came near the limit, and their facts. */
export function suspectsOf(suspects: Iterable<Suspect>): string {
  const members = [...suspects].filter(({ count }) => count > LOOP_LIMIT / 2);
  const list = (names: string[]) => [...new Set(names)].slice(0, 20).join(", ");
  const facts = list(members.flatMap(({ inputs }) => inputs.map(({ key }) => key)));
  return `${list(members.map(({ name }) => name))} (facts: ${facts || "none"})`;
}

/** The error for a loop that was stopped. */
export function loopError(kind: string, suspects: Iterable<Suspect>): Error {
  return new SetpointError(
    "RUNAWAY_LOOP",
    `Stopped a loop of ${kind} after ${LOOP_LIMIT} rounds: ${suspectsOf(suspects)}. ` +
      "Make their writes end the loop.",
  );
}

/** A watcher as a suspect. */
export function suspectOf(node: Node, count: number): Suspect {
  return { name: node.name, inputs: factsAmong(sourcesOf(node)), count };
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
 * Makes a call that other listeners caused, and counts it if it wakes one in turn: a listener that
 * only looks on is no part of a loop. Throws at the limit, and does nothing from then on.
 */
function repeat(listener: Listener, repeats: Map<Listener, number>): unknown {
  const count = (repeats.get(listener) ?? 0) + 1;
  const note = (each: Listener, n = count) => repeats.set(each, n);
  note(listener);
  if (count === LOOP_LIMIT) {
    throw loopError("listeners", [...repeats].map(([{ node }, n]) => suspectOf(node, n)));
  }
  if (count > LOOP_LIMIT) return;
  const tail = last;
  const { call } = listener;
  inherit = note;
  try {
    const result = call!();
    // One that throws is counted, since the error's listeners may write.
    if (last === tail) note(listener, count - 1);
    return result;
  } finally {
    inherit = undefined;
  }
}
