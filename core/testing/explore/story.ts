/**
 * What happened in one schedule, as data and in words.
 *
 * @module
 */
import { oneLine } from "./show.ts";
import type { Step } from "./step.ts";

/** One run of a resolver. */
export interface Run {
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
export interface Request {
  name: string;
  /** As in `save("a")`. */
  text: string;
  /** Its text in brief, and a number if an earlier one has the same. */
  label: string;
  /** Whether it was made as a mutation's run began. */
  isMutation: boolean;
  /** The number of the step in which it was made. */
  from: number;
  /** The number of the step in which it took effect. */
  effectAt?: number;
  /** Whether its effect could be seen to change the world. */
  isChange?: boolean;
  /** The number of the step in which it was answered, and not by a fault. */
  answeredAt?: number;
}

/** Something that a step led to. */
export type Note =
  | { kind: "write"; key: string; text: string; by?: Run; isUndone?: boolean }
  | { kind: "start" | "done" | "cancelled"; run: Run }
  | { kind: "failed" | "retry"; run: Run; error: string }
  | { kind: "call" | "error"; text: string };

/** One step and what it led to. Scene 0 is the start of the system, and has no step. */
export interface Scene {
  number: number;
  step?: Step;
  title: string;
  request?: Request;
  notes: Note[];
}

/** One schedule, from its start to its end. */
export interface Story {
  scenes: Scene[];
  runs: Run[];
  requests: Request[];
  /** The keys of the facts that are queries or mutations. */
  served: string[];
  /** What the runtime or the module printed with `console.warn`. */
  warnings: string[];
  /** What the broken rule read: facts by key, and the world's data by `"services.name"`. */
  evidence: Map<string, string>;
}

/** A step as in "in step 2". */
export function inStep(number: number): string {
  return number === 0 ? "at the start" : `in step ${number}`;
}

/** A run as a scene refers to it. */
function nameOf({ resolver, from }: Run, scene: number): string {
  return from === scene ? resolver : `${resolver} (from ${from ? `step ${from}` : "the start"})`;
}

/** A note as a line of a scene. */
export function describe(note: Note, scene: number): string {
  switch (note.kind) {
    case "write":
      if (note.isUndone) return `${note.text}, as a write is taken back`;
      return note.by ? `${note.text}, written by ${nameOf(note.by, scene)}` : note.text;
    case "start":
      return `${note.run.resolver} starts on ${note.run.requirement}`;
    case "done":
      return `${nameOf(note.run, scene)} is done`;
    case "cancelled":
      return `${nameOf(note.run, scene)} is cancelled`;
    case "failed":
      return `${nameOf(note.run, scene)} fails: ${note.error}`;
    case "retry":
      return `${nameOf(note.run, scene)} will try again after: ${note.error}`;
    case "call":
      return `${note.text} is called`;
    case "error":
      return note.text;
  }
}

/** A scene's title, then a line for each note. */
export function linesOf({ title, notes, number }: Scene): string[] {
  return [title, ...notes.map((note) => describe(note, number))].map(oneLine);
}

/** The items of a list that are worth reading: of a long one, the first and the last few. */
export function abridged<T>(items: T[], head: number, tail: number): (T | number)[] {
  const cut = items.length - head - tail;
  return cut < 2 ? items : [...items.slice(0, head), cut, ...items.slice(items.length - tail)];
}

/** The scenes to show, with a count in place of the middle of a long playing out. */
export function scenesToShow({ scenes }: Story, chosen: number): (Scene | number)[] {
  const shown = scenes.length - chosen > 30 ? abridged(scenes, chosen + 9, 2) : scenes;
  return scenes[0].notes.length > 0 ? shown : shown.slice(1);
}

/** The notes to show, with a count in place of the middle of a long cascade. */
export function notesToShow({ notes }: Scene): (Note | number)[] {
  return abridged(notes, 16, 3);
}
