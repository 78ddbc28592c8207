import type { Inspection, System } from "../../contract/mod.ts";

/** The options of {@linkcode devtoolsPlugin}. */
export interface DevtoolsOptions {
  /** What the system goes by. By default its module's name or, with `modules`, `"default"`. */
  name?: string;
  /** How many events are kept, and how many runs for the panel. 1,000 by default. */
  maxEvents?: number;
  /** Adds the panel to the page, if there is one. `"closed"` starts it as a small button. */
  panel?: boolean | "closed";
}

/** Something that happened in a system. */
export interface DevtoolsEvent {
  /** When, by the system's clock. */
  timestamp: number;
  /** What, such as `"fact.set"`. */
  type: string;
  /** The details, which depend on `type`. */
  data: Record<string, unknown>;
}

/** `globalThis.__SETPOINT__`. With no `name`, its methods mean the system that was made last. */
export interface DevtoolsHandle {
  /** The names of the systems. */
  getSystems(): string[];
  /** A system, or `null` if none has that name. */
  getSystem(name?: string): System | null;
  /** Its `inspect()`, or `null`. */
  inspect(name?: string): Inspection | null;
  /** Its latest events, oldest first. */
  getEvents(name?: string): DevtoolsEvent[];
}
