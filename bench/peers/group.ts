import type { Subject } from "../measure.ts";

/** One piece of work, as each library does it. */
export interface Group {
  /** How many steps make one sample, so that reading the clock does not count. */
  times: number;
  /** How long a subject warms up, and then how long it is timed, in ms. Default: 1,000. */
  ms?: number;
  /** Whether each step is awaited. */
  isAsync?: boolean;
  /** Whether the process's first sample is the figure, with no warm-up. */
  isCold?: boolean;
  subjects: Record<string, () => PeerSubject | Promise<PeerSubject>>;
}

/** A subject that may have to clean up between samples. That is not timed. */
export interface PeerSubject extends Subject {
  cleanUp?(): Promise<unknown>;
}
