/**
 * The language of the random programs. Each has one module with the same facts, and differs in its
 * constraints, resolvers and reactions, and in the steps that the outside world takes.
 *
 * @module
 */

export type Type = "X" | "Y";
export type Flag = "busy" | "saving";
export type Value = number | boolean | readonly number[];
export type Facts = Readonly<Record<string, Value>>;

export const TYPES = ["X", "Y"] as const;
export const FLAGS = ["busy", "saving"] as const;
/** `X2` is true once `{ type: "X", id: 2 }` has been met. It is that requirement's name too. */
export const RESULTS = ["X1", "X2", "X3", "Y1", "Y2", "Y3"] as const;
/** A list of ids whose members are facts of their own. */
export const QUEUED = ["Q1", "Q2", "Q3"] as const;
/** Each write to one of these has a number of its own, so the fact names its writer. */
export const SIGNED = ["draft", "answer"] as const;

export const INITIAL: Facts = {
  a: 1,
  b: 2,
  ids: [1, 2],
  dueAt: 0,
  ...Object.fromEntries([...FLAGS, ...RESULTS].map((key) => [key, false])),
  ...Object.fromEntries(QUEUED.map((key) => [key, key !== "Q3"])),
  ...Object.fromEntries(SIGNED.map((key) => [key, 0])),
};
export const KEYS = Object.keys(INITIAL);

export interface Constraint {
  name: string;
  /** The fact that holds the id, or ids, that it asks for. 0 is none. */
  on: "a" | "b" | "ids" | "queue";
  type: Type;
  /** On a list, it is made with `each`. */
  each?: true;
  /** The rules see an `each` as a constraint for each id. No program has this key. */
  item?: number;
  /** It asks for the other type as well, in one list. */
  both?: true;
  /** Its requirements have no payload. */
  bare?: true;
  /** It holds even when the result is there. */
  always?: true;
  /** It holds only while this flag is down. */
  unless?: Flag;
  /** It holds only once `dueAt` has passed. */
  timed?: true;
  /** It reads `on` through a derivation. */
  derived?: true;
  /** Its `when` throws while `a` is 3. */
  fragile?: true;
  /** Its `when` answers in a microtask, or when the steps let it. */
  async?: "soon" | "late";
  after?: string[];
  debounce?: number;
  priority?: number;
  every?: number;
}

export interface Resolver {
  /** Where it finds the id when there is no payload. */
  reads: "a" | "b";
  /** It does not wait for a step to answer it. */
  pace?: "sync" | "soon";
  /** It raises this flag first, and lowers it when it succeeds. */
  raises?: Flag;
  /** It lowers the flag when it fails, too. */
  tidy?: true;
  /** It returns normally when its request fails. */
  swallows?: true;
  /** When it takes its id off its list. */
  takes?: "first" | "last";
  /** However it ends, it moves `dueAt` on. */
  stamps?: true;
  /** It calls `commit()` after its first write, or just before its request. */
  commits?: "draft" | "all";
  /** For its first few runs: it calls `requeue()`, writes after it has returned, or writes this. */
  requeues?: true;
  lingers?: true;
  meddles?: Facts;
  cancel?: "withdrawn" | "stale" | "never";
  attempts?: number;
  timeout?: number;
  concurrency?: number;
  rateLimit?: { runs: number; perMs: number };
  /** With `partial`, a batch fails for one requirement only. */
  batch?: { maxSize?: number; partial?: true };
}

/** An effect or listener that writes, the first few times that it runs. */
export interface Reaction {
  kind: "effect" | "asyncEffect" | "listener";
  on: string;
  set: Facts;
}

export type Action =
  | { do: "write" | "batch" | "event" | "failingEvent" | "remoteWrite"; set: Facts }
  | { do: "mutate"; set: Facts; type: Type }
  /** `nth` counts round the requests, questions of async `when`s, or `run` calls that are open. */
  | { do: "reply" | "fail" | "progress" | "answer" | "abandon"; nth: number }
  | { do: "wait" | "postpone"; ms: number }
  | { do: "toggle" | "run"; name: string }
  | { do: "undo" | "redo"; steps: number }
  | { do: "stop" | "start" | "retry" | "outage" | "save" | "restore" | "rollback" | "guest" };

export type Step = Action & {
  /** It is for the module that comes and goes, if that is there. */
  guest?: true;
  /** The next step comes after this many microtasks, and not after all of them. */
  hurry?: number;
  /** Open questions stay open after it. */
  hold?: true;
  /** The statuses are read right after it. */
  peek?: true;
};

export interface Program {
  constraints: Constraint[];
  resolvers: Record<Type, Resolver>;
  reactions: Reaction[];
  /** The module is `host` among `modules`, and a `guest` like it may come and go. */
  modules?: true;
  /** The results and the queue are collections. */
  rows?: true;
  mirror?: true;
  /** What `undo` and `redo` move through. */
  travel?: "debug" | "history";
  /** A listener follows the statuses. */
  watched?: true;
  steps: Step[];
}

// deno-fmt-ignore
export const OPTIONAL = [
  "each", "both", "bare", "always", "unless", "timed", "derived", "fragile", "async", "after", "debounce",
  "priority", "every", "pace", "raises", "tidy", "swallows", "takes", "stamps", "commits",
  "requeues", "lingers", "meddles", "cancel", "attempts", "timeout", "concurrency", "rateLimit",
  "batch", "maxSize", "partial", "guest", "hurry", "hold", "peek", "modules", "rows", "mirror",
  "travel", "watched", ...KEYS,
];

export const RETRY_MS = 20;
export const WINDOW_MS = 10;
/** How far a resolver moves `dueAt`. The fraction keeps that moment apart from all other timers. */
export const STAMP_MS = 400.25;
