import type { System } from "../../contract/mod.ts";
import { type Hooks, type Runtime, runtimeOf } from "../../store/mod.ts";
import type { Work } from "../../reconcile/mod.ts";
import { followRuns, type Outcome, type RunFollower } from "../follow_runs.ts";
import { graphOf, type SystemGraph } from "../graph.ts";
import { tellHappenings } from "../happenings.ts";
import { hasQueries, type QueryLine, queryLines } from "./queries.ts";
import { Ring } from "./ring.ts";
import type { DevtoolsEvent } from "./types.ts";

/** One run, as the panel shows it also after its requirement is gone. */
export interface RunRecord {
  /** Counts up from 0. */
  serial: number;
  resolverId: string;
  /** The id of its first requirement. */
  id: string;
  /** How many requirements it had. */
  size: number;
  constraintId: string;
  /** The constraint's first few inputs, as they were at the start. */
  inputs: [key: string, value: unknown][];
  startedAt: number;
  endedAt?: number;
  /** When its first few attempts failed. */
  retriedAt: number[];
  state: Outcome | "running";
  /** Of the latest attempt that failed. */
  error?: unknown;
}

/** How many inputs and retries a record keeps. */
const FEW = 20;

/**
 * What the devtools know of one system. The panel gets all it needs from here, and imports only
 * types: code that it shared with the page would be split off, or lose its tree shaking.
 */
export class Session {
  readonly name: string;
  readonly system: System;
  readonly runtime: Runtime;
  readonly events: Ring<DevtoolsEvent>;
  readonly runs: Ring<RunRecord>;
  errorCount = 0;
  isClosed = false;
  /** Called after anything has happened, and on closing. */
  onChange: (() => void) | undefined;

  constructor(name: string, system: System, limit: number) {
    this.name = name;
    this.system = system;
    this.runtime = runtimeOf(system);
    this.events = new Ring(limit);
    this.runs = new Ring(limit);
    this.#note("init", {});
  }

  /** The hooks that record events. */
  eventHooks(): Hooks {
    const changed = () => this.onChange?.();
    return {
      // Those left out are so frequent that they would push the rest out.
      ...tellHappenings((type) => !/^(reconcile|derivation)\./.test(type), this.#note),
      onErrorSeen: (error) => {
        this.errorCount++;
        this.#note("error", { error });
      },
      onReconcileEnd: changed,
      onModuleRegister: changed,
      onModuleUnregister: changed,
    };
  }

  /** The hooks that record runs. */
  runHooks(): Hooks {
    return followRuns(this.runtime, this.#follow);
  }

  hasQueries(): boolean {
    return hasQueries(this.runtime);
  }

  queries(): QueryLine[] {
    return queryLines(this.runtime);
  }

  graph(): SystemGraph {
    return graphOf(this.system);
  }

  now(): number {
    return this.runtime.clock.now();
  }

  /** Reports a failure of the devtools themselves. */
  readonly report = (error: unknown): void => {
    this.runtime.errors.reportThrown("plugin", "devtools", error);
  };

  close(): void {
    this.isClosed = true;
    this.onChange?.();
    this.onChange = undefined;
  }

  readonly #note = (type: string, data: Record<string, unknown>): void => {
    this.events.add({ timestamp: this.now(), type, data });
    this.onChange?.();
  };

  readonly #follow = (resolverId: string, works: readonly Work[]): RunFollower => {
    const [{ id, owner: constraint }] = works;
    const record: RunRecord = {
      serial: this.runs.count,
      resolverId,
      id,
      size: works.length,
      constraintId: constraint.id,
      inputs: [...new Set(constraint.inputs.slice(0, FEW))].map((f) => [f.key, f.shown]),
      startedAt: this.now(),
      retriedAt: [],
      state: "running",
    };
    this.runs.add(record);
    return {
      retry: (_, error) => {
        record.error = error;
        if (record.retriedAt.length < FEW) record.retriedAt.push(this.now());
      },
      end: (state, _, error = record.error) =>
        Object.assign(record, { state, error, endedAt: this.now() }),
    };
  };
}
