import type { Inspection, System } from "../../contract/mod.ts";
import { effectRunnerOf } from "../../effects/mod.ts";
import { explain, inspect } from "../../inspection/mod.ts";
import { reconcilerOf, type Work } from "../../reconcile/mod.ts";
import { hasFeature, type Hooks, type Runtime, runtimeOf } from "../../store/mod.ts";
import { graphOf, type SystemGraph } from "../graph.ts";
import { logHooks } from "../log_hooks.ts";
import { observeRuns, type RunObserver, type RunOutcome } from "../observe_runs.ts";
import { hasQueries, type QueryLine, queryLines } from "./queries.ts";
import { RingBuffer } from "./ring_buffer.ts";
import type { DevtoolsEvent } from "./types.ts";

/** What the panel shows of one run. It is kept after the run's requirement is gone. */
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
  state: RunOutcome | "running";
  /** The error of the latest attempt that failed. */
  error?: unknown;
}

/** How many inputs and retries a record keeps. */
const MAX_KEPT = 20;

/**
 * What the devtools know of one system. The panel gets all it needs from here, and imports only
 * types: code that it shared with the page would be split off, or lose its tree shaking.
 */
export class Session {
  readonly name: string;
  readonly system: System;
  readonly runtime: Runtime;
  readonly events: RingBuffer<DevtoolsEvent>;
  readonly runs: RingBuffer<RunRecord>;
  errorCount = 0;
  isClosed = false;
  /** Called after anything has happened, and on closing. */
  onChange: (() => void) | undefined;

  constructor(name: string, system: System, limit: number) {
    this.name = name;
    this.system = system;
    this.runtime = runtimeOf(system);
    this.events = new RingBuffer(limit);
    this.runs = new RingBuffer(limit);
    this.#recordEvent("init", {});
  }

  /** The hooks that record events. */
  eventHooks(): Hooks {
    const changed = () => this.onChange?.();
    return {
      // Passes and derivations are left out. They are so frequent that they would fill the log.
      ...logHooks((type) => !/^(reconcile|derivation)\./.test(type), this.#recordEvent),
      onErrorSeen: (error) => {
        this.errorCount++;
        this.#recordEvent("error", { error });
      },
      onReconcileEnd: changed,
      onModuleRegister: changed,
      onModuleUnregister: changed,
    };
  }

  /** The hooks that record runs. */
  runHooks(): Hooks {
    return observeRuns(this.runtime, this.#recordRun);
  }

  /** What `system.inspect()` gives. The devtools do not need the store to have `withInspection`. */
  inspect(): Inspection {
    return inspect(this.runtime);
  }

  explain(id: string): string | null {
    return explain(this.runtime, id);
  }

  /** The requirements that the reconciler has. There are none without `withConstraints`. */
  works(): Work[] {
    return [...reconcilerOf(this.runtime)?.works.values() ?? []];
  }

  effects(): { id: string; enabled: boolean }[] {
    return [...effectRunnerOf(this.runtime)?.effects.values() ?? []];
  }

  /** What the store has to be given before it can travel in time. */
  timeTravelSetup(): string {
    const option = "debug: { timeTravel: true }";
    return hasFeature(this.runtime, "withHistory") ? option : `features: [withHistory], ${option}`;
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

  readonly #recordEvent = (type: string, data: Record<string, unknown>): void => {
    this.events.add({ timestamp: this.now(), type, data });
    this.onChange?.();
  };

  readonly #recordRun = (resolverId: string, works: readonly Work[]): RunObserver => {
    const [{ id, owner: constraint }] = works;
    const record: RunRecord = {
      serial: this.runs.count,
      resolverId,
      id,
      size: works.length,
      constraintId: constraint.id,
      inputs: [...new Set(constraint.inputs.slice(0, MAX_KEPT))].map((f) => [f.key, f.shown]),
      startedAt: this.now(),
      retriedAt: [],
      state: "running",
    };
    this.runs.add(record);
    return {
      retry: (_, error) => {
        record.error = error;
        if (record.retriedAt.length < MAX_KEPT) record.retriedAt.push(this.now());
      },
      end: (state, _, error = record.error) =>
        Object.assign(record, { state, error, endedAt: this.now() }),
    };
  };
}
