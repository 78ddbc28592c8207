/**
 * What happened in one schedule, as data and in words.
 *
 * @module
 */
import { oneLine } from "./show.ts";
import type { Step } from "./step.ts";

/** One run of a resolver. */
export interface RunRecord {
  resolver: string;
  /** What it was for, as in `LOAD { id: 1 }`. */
  requirement: string;
  /** Whether it sends a call of a mutation. */
  isMutation: boolean;
  /** The number of the step in which it started. */
  from: number;
  end?: { step: number; how: "done" | "failed" | "cancelled" };
}

/** One call of a service. */
export interface CallRecord {
  name: string;
  /** As in `save("a")`. */
  text: string;
  /** The text in short, with a number if an earlier call has the same short text. */
  label: string;
  /** Whether it was made as a mutation's run began. */
  isMutation: boolean;
  /** The number of the step in which it was made. */
  from: number;
  /** The number of the step in which it took effect. */
  effectAt?: number;
  /** Whether its effect visibly changed the data of the fake services. */
  isChange?: boolean;
  /** The number of the step in which its response arrived. A fault does not count. */
  answeredAt?: number;
}

/** Something that a step led to. */
export type TraceEvent =
  | { kind: "write"; key: string; text: string; by?: RunRecord; isUndone?: boolean }
  | { kind: "start" | "done" | "cancelled"; run: RunRecord }
  | { kind: "failed" | "retry"; run: RunRecord; error: string }
  | { kind: "call" | "error"; text: string };

/** One step and what it led to. Number 0 is the start of the system, and has no `step`. */
export interface StepRecord {
  number: number;
  step?: Step;
  title: string;
  request?: CallRecord;
  events: TraceEvent[];
}

/** One schedule, from its start to its end. */
export interface Trace {
  records: StepRecord[];
  runs: RunRecord[];
  calls: CallRecord[];
  /** The keys of the facts that are queries or mutations. */
  queryKeys: string[];
  /** What the runtime or the module printed with `console.warn`. */
  warnings: string[];
  /** What the broken rule read: facts by key, and the fakes' data by `"services.name"`. */
  ruleReads: Map<string, string>;
}

/** A step as in "in step 2". */
export function inStep(number: number): string {
  return number === 0 ? "at the start" : `in step ${number}`;
}

/** A run's name, with the step in which it started unless that is the step being described. */
function nameOf({ resolver, from }: RunRecord, step: number): string {
  return from === step ? resolver : `${resolver} (from ${from ? `step ${from}` : "the start"})`;
}

/** One line of text for an event in the step with this number. */
export function describe(event: TraceEvent, step: number): string {
  switch (event.kind) {
    case "write":
      if (event.isUndone) return `${event.text}, as a write is rolled back`;
      return event.by ? `${event.text}, written by ${nameOf(event.by, step)}` : event.text;
    case "start":
      return `${event.run.resolver} starts on ${event.run.requirement}`;
    case "done":
      return `${nameOf(event.run, step)} is done`;
    case "cancelled":
      return `${nameOf(event.run, step)} is cancelled`;
    case "failed":
      return `${nameOf(event.run, step)} fails: ${event.error}`;
    case "retry":
      return `${nameOf(event.run, step)} will try again after: ${event.error}`;
    case "call":
      return `${event.text} is called`;
    case "error":
      return event.text;
  }
}

/** A step's title, then a line for each of its events. */
export function linesOf({ title, events, number }: StepRecord): string[] {
  return [title, ...events.map((event) => describe(event, number))].map(oneLine);
}

/** Keeps the first and last items of a long list, and replaces the middle with its count. */
export function abridged<T>(items: T[], head: number, tail: number): (T | number)[] {
  const cut = items.length - head - tail;
  return cut < 2 ? items : [...items.slice(0, head), cut, ...items.slice(items.length - tail)];
}

/** The steps to show. If many follow the `chosen` ones, a count replaces most of those. */
export function recordsToShow({ records }: Trace, chosen: number): (StepRecord | number)[] {
  const shown = records.length - chosen > 30 ? abridged(records, chosen + 9, 2) : records;
  return records[0].events.length > 0 ? shown : shown.slice(1);
}

/** The events to show for a step. If there are many, a count replaces the middle ones. */
export function eventsToShow({ events }: StepRecord): (TraceEvent | number)[] {
  return abridged(events, 16, 3);
}
