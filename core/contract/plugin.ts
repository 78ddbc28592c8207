import type { SetpointError } from "../error.ts";
import type { FactChange } from "../graph/mod.ts";
import type { FeatureName } from "./feature.ts";
import type { HistorySnapshot } from "./history.ts";
import type { RecoveryStrategy } from "./recovery.ts";
import type { WantedRequirement } from "./requirement.ts";
import type { System } from "./system.ts";

/** What one pass saw and started. */
export interface TraceEntry {
  /** Counts up from 0. */
  id: number;
  /** When its last run ended. */
  timestamp: number;
  /** The changes that led to it. */
  facts: FactChange[];
  /** The constraints that were evaluated. */
  constraints: { id: string; active: boolean }[];
  /** The runs that it started. */
  runs: {
    id: string;
    resolverId: string;
    outcome: "done" | "failed" | "cancelled";
    duration: number;
  }[];
}

/** Hooks into a system. One that throws is reported, and harms nothing else. */
export interface Plugin {
  /** A later plugin with the same name replaces this one. */
  name?: string;
  /** The features that it needs. A store that lacks one refuses the plugin at once. */
  requires?: readonly FeatureName[];
  /** Inside `createSystem`, after `init`. If it is async, the first pass waits for it. */
  onInit?(system: System): unknown;
  /** The system has started. */
  onStart?(system: System): unknown;
  /** The system has stopped. */
  onStop?(system: System): unknown;
  /** The system has been destroyed. */
  onDestroy?(system: System): unknown;
  /** A fact has changed. Called for every change, when the outermost write, batch or event ends. */
  onFactSet?(key: string, value: unknown, prev: unknown): unknown;
  /** All the changes of one outermost write, batch or event. */
  onFactsBatch?(changes: FactChange[]): unknown;
  /** An event is about to be handled. */
  onEvent?(event: { type: string; [field: string]: unknown }): unknown;
  /** A derivation has been computed. */
  onDerivationCompute?(id: string, value: unknown): unknown;
  /** A pass begins. */
  onReconcileStart?(): unknown;
  /** A pass has ended. */
  onReconcileEnd?(): unknown;
  /** A constraint's `when` has answered. */
  onConstraintEvaluate?(id: string, active: boolean): unknown;
  /** A constraint has thrown. */
  onConstraintError?(id: string, error: unknown): unknown;
  /** A requirement has become wanted. */
  onRequirementCreated?(req: WantedRequirement): unknown;
  /** @deprecated Use `onRequirementCreated`. */
  onRequirement?(req: WantedRequirement): unknown;
  /** A run has met a requirement. */
  onRequirementMet?(req: WantedRequirement, resolverId: string): unknown;
  /** A requirement has become unwanted before it was met. */
  onRequirementCanceled?(req: WantedRequirement): unknown;
  /** A run's first attempt begins. */
  onResolverStart?(resolverId: string, req: WantedRequirement): unknown;
  /** A run has succeeded, after `duration` ms. */
  onResolverComplete?(resolverId: string, req: WantedRequirement, duration: number): unknown;
  /** A run's last attempt has failed. */
  onResolverError?(resolverId: string, req: WantedRequirement, error: unknown): unknown;
  /** An attempt has failed with `error`, and attempt number `attempt` will follow. */
  onResolverRetry?(
    resolverId: string,
    req: WantedRequirement,
    attempt: number,
    error: unknown,
  ): unknown;
  /** A run has been cancelled. */
  onResolverCancel?(resolverId: string, req: WantedRequirement): unknown;
  /** An effect is about to run. */
  onEffectRun?(id: string): unknown;
  /** An effect or its clean-up has failed. */
  onEffectError?(id: string, error: unknown): unknown;
  /** Time travel has recorded a state. */
  onSnapshot?(snapshot: HistorySnapshot): unknown;
  /** Time travel has gone from one index to another. */
  onTimeTravel?(from: number, to: number): unknown;
  /** @deprecated Use `onTimeTravel`. */
  onHistoryNavigate?(from: number, to: number): unknown;
  /** With `trace: true`, a pass and all the runs that it started have ended. */
  onTraceComplete?(entry: TraceEntry): unknown;
  /** An error has been reported. With this hook present, errors no longer go to the console. */
  onError?(error: SetpointError): unknown;
  /** A strategy is about to be applied to an error. */
  onErrorRecovery?(error: SetpointError, strategy: RecoveryStrategy): unknown;
}
