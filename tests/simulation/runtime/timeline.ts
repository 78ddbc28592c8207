import type { Constraint, Facts, Type } from "./program.ts";
import type { Job, Run } from "./run.ts";
import { emitted, typesOf } from "./wants.ts";

/**
 * Who made a change. An undo counts as its run's. `"unknown"` is for what the runtime did out of
 * sight, and the rules then allow whatever any author would.
 */
export type Author = Run | "outside" | "unknown";

/** A call of the system's that is no write. */
export type Control = "stop" | "start" | "retry" | "travel" | "remove";

/** One state of a module's facts, and what the program's constraints make of it. */
export interface Moment {
  readonly by: Author;
  readonly control: Control | undefined;
  readonly changed: string[];
  readonly time: number;
  /** The facts, with `isDue`, and with each constraint's name for whether it is disabled. */
  readonly facts: Facts;
  /** The requirements of each constraint, and of them all. */
  readonly emitted: string[][];
  readonly required: string[];
  /** Those of `system.run`, and both kinds together. */
  readonly called: string[];
  readonly wanted: string[];
  /**
   * Whether it lasted until the microtasks had run out, in a running system. The runtime must have
   * acted on such a state. It may overlook any other.
   */
  lasted: boolean;
}

/** Whether the author is the run itself, or another run from the same constraint. */
export function isKin(by: Author, run: Run): boolean {
  return by === run ||
    typeof by === "object" && by.party.some((constraint) => run.party.includes(constraint));
}

/** The same, for one member of a batch: the other members' constraints are not its own. */
export function isOwn(by: Author, { run, constraint }: Job): boolean {
  return by === run || typeof by === "object" && by.party.includes(constraint!);
}

/** Everything that has happened to one module's facts. */
export class Timeline {
  readonly moments: Moment[] = [];
  now!: Moment;
  /** What `system.run` wants from the next moment on. */
  called: string[] = [];

  constructor(readonly constraints: Constraint[]) {}

  get index(): number {
    return this.moments.length - 1;
  }

  add(by: Author, facts: Facts, changed: string[], time: number, control?: Control): void {
    const read = (key: string) => facts[key];
    const lists = this.constraints.map((each) => emitted(each, facts, read));
    const { called } = this;
    const required = lists.length === 1 ? lists[0] : ([] as string[]).concat(...lists);
    const wanted = called.length > 0 ? [...required, ...called] : required;
    this.now = {
      by,
      control,
      changed,
      time,
      facts,
      emitted: lists,
      required,
      called,
      wanted,
      lasted: false,
    };
    this.moments.push(this.now);
  }

  /** Whether a moment after the one at `index` passes the test. */
  since(index: number, test: (moment: Moment, before: Moment) => unknown): boolean {
    const { moments } = this;
    for (let i = index + 1; i < moments.length; i++) {
      if (test(moments[i], moments[i - 1])) return true;
    }
    return false;
  }

  /** Whether an author who passes the test has made a requirement unwanted since `index`. */
  withdrawn(name: string, index: number, test: (by: Author) => boolean): boolean {
    return this.since(
      index,
      ({ wanted, by }, before) =>
        !wanted.includes(name) && before.wanted.includes(name) && test(by),
    );
  }

  /** Whether there is any reading of the past by which the run has claimed its work. */
  mayHaveClaimed(run: Run): boolean {
    const mayBeKin = (by: Author) => by === "unknown" || isKin(by, run);
    return run.jobs.some(({ name }) =>
      this.isBlurred(name) ||
      this.since(run.from, ({ required, by }, before) =>
        !required.includes(name) && before.required.includes(name) && mayBeKin(by))
    );
  }

  /**
   * Whether the runtime cannot tell exactly when a requirement was wanted: if an async constraint
   * shares it with someone who is heard at another time, or throws, since an outdated error says nothing.
   */
  isBlurred(name: string): boolean {
    const askers = this.constraints.filter((each) => typesOf(each).includes(name[0] as Type));
    return askers.some((one) =>
      one.async && (one.fragile || askers.some((other) => other.name !== one.name) ||
        this.since(0, ({ called }) => called.includes(name)))
    );
  }

  emittersOf(name: string, moment = this.now): Constraint[] {
    return this.constraints.filter((_, i) => moment.emitted[i].includes(name));
  }

  /** The facts that the constraints read in that moment. */
  inputsOf(constraints: Constraint[], { facts }: Moment): string[] {
    const inputs: string[] = [];
    for (const constraint of constraints) {
      emitted(constraint, facts, (key) => (inputs.push(key), facts[key]));
    }
    if (inputs.includes("isDue")) inputs.push("dueAt");
    return inputs;
  }
}
