/** One thing that can happen next. It is plain data, so that it means the same in another run. */
export interface Step {
  readonly kind: "action" | "effect" | "answer" | "fail" | "lostReply" | "timer" | "reload";
  /** The action, or the service's function, as in `"api.save"`. */
  readonly name: string;
  /** Which call of that function, from 1. */
  readonly nth: number;
}

/** Picks step number `index` of a schedule from those available, or none to end the schedule. */
export type Chooser = (available: readonly Step[], index: number) => Step | undefined;

/** The next timer fires. */
export const TIMER: Step = { kind: "timer", name: "", nth: 1 };
/** The page reloads. */
export const RELOAD: Step = { kind: "reload", name: "", nth: 1 };

/** The `replay` of a schedule with no steps. */
const NO_STEPS = "none()";

/** Whether two steps differ at most in which call of a function they are for. */
export function isAlike(a: Step, b: Step): boolean {
  return a.kind === b.kind && a.name === b.name;
}

/** Whether two steps are the same. */
export function isSame(a: Step, b: Step): boolean {
  return isAlike(a, b) && a.nth === b.nth;
}

/** A step as a word of a `replay`: `pickOne`, `answer(getUser#2)` or `timer()`. */
export function wordOf({ kind, name, nth }: Step): string {
  const safe = name.replace(/[^\p{L}\p{N}_.$-]/gu, (char) => `%${char.codePointAt(0)};`);
  return kind === "action" ? safe || "%" : `${kind}(${safe}${nth > 1 ? `#${nth}` : ""})`;
}

/** A schedule as text that is safe between quotes. */
export function replayOf(steps: readonly Step[]): string {
  return steps.map(wordOf).join(" ") || NO_STEPS;
}

/** The words of a `replay`, one for each step. */
export function wordsOf(replay: string): string[] {
  return replay.split(/\s+/).filter((word) => word && word !== NO_STEPS);
}
