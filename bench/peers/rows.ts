/** One comparison: a group in `groups/FILE.ts`, its peer, and the subjects that are set beside that. */
export interface Row {
  title: string;
  file: string;
  peer: string;
  subjects?: string[];
}

const BOTH_FORMS = ["Setpoint", "Setpoint, namespaced"];

/** What is measured by default, by the name of the group. */
export const MAIN_ROWS: Record<string, Row> = {
  cycle: { title: "Write, resolve, store, settle", file: "cycle", peer: "The lean thunk" },
  firstCycles: { title: "A process's first 50,000 cycles", file: "cycle", peer: "The lean thunk" },
  newKey: {
    title: "Subscribe to a new key until it has loaded",
    file: "query",
    peer: "TanStack Query",
  },
  list: { title: "1,000 React rows that select from one list", file: "react", peer: "Zustand" },
  lifecycle: { title: "Create, settle and destroy", file: "lifecycle", peer: "XState actor" },
  write: {
    title: "A write with one watcher",
    file: "write",
    peer: "alien-signals",
    subjects: BOTH_FORMS,
  },
  event: {
    title: "An event that changes one fact",
    file: "event",
    peer: "Redux Toolkit",
    subjects: BOTH_FORMS,
  },
};

/** What is measured only when it is named. */
export const OTHER_ROWS: Record<string, Row> = {
  invalidate: {
    title: "Invalidate one key until it has loaded",
    file: "query",
    peer: "TanStack Query",
  },
  facts: { title: "1,000 React rows, a fact for each", file: "react", peer: "Zustand" },
  keyed: { title: "1,000 React rows from one collection", file: "react", peer: "Zustand" },
  chain: { title: "A chain of 50 derivations", file: "derive", peer: "alien-signals" },
  fan: { title: "100 watched derivations on one fact", file: "derive", peer: "alien-signals" },
};
