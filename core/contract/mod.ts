/**
 * The public types of a store and a system. No code.
 *
 * @module
 */
export type { Collection, Initial, Whole, Wholes } from "./collection.ts";
export type { FactStore, WithStore } from "./fact_store.ts";
export type { Definition, Feature, FeatureName } from "./feature.ts";
export type { HistorySnapshot, TimeTravel } from "./history.ts";
export type { Plugin, TraceEntry } from "./plugin.ts";
export type { ErrorBoundaryConfig, Recovery, RecoveryStrategy } from "./recovery.ts";
export type {
  Inspection,
  Requirement,
  RequirementState,
  RequirementStatus,
  Target,
  WantedRequirement,
} from "./requirement.ts";
export type {
  AnySnapshot,
  DistributableSnapshot,
  DistributableSnapshotOptions,
  ReceivedSnapshot,
  SignedSnapshot,
  SnapshotOptions,
  SystemSnapshot,
} from "./snapshot.ts";
export type {
  DerivedKey,
  FactKey,
  Key,
  Spellings,
  Store,
  StoreView,
  Switches,
  System,
  SystemTypes,
  SystemView,
  UnknownTypes,
  ValueAt,
} from "./system.ts";
export type {
  BareFor,
  ByType,
  IsUnchecked,
  RequirementIn,
  RequirementTypes,
  TargetIn,
  TypeIn,
} from "./targets.ts";
