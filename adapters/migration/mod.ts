/**
 * Tools for migrating from Redux Toolkit, Zustand, XState and TanStack Query. It imports none of
 * them.
 *
 * @module
 */
export { analyzeReduxSlice, type ReduxSlice } from "./analyze_redux.ts";
export { analyzeXStateMachine, type XStateMachine } from "./analyze_xstate.ts";
export { analyzeZustandStore, type ZustandSource } from "./analyze_zustand.ts";
export { type BridgedQueryClient, bridgeQuery, type QueryLinks } from "./bridge_query.ts";
export type {
  BridgedSystem,
  BridgeLink,
  BridgeLinks,
  BridgeOptions,
  FactName,
  FactValue,
  ReduxStore,
  XStateActor,
  ZustandStore,
} from "./bridge_types.ts";
export { bridgeRedux, bridgeXState, bridgeZustand } from "./bridges.ts";
export { generateMigrationChecklist } from "./checklist.ts";
export type {
  Branch,
  ConstraintDescription,
  DerivationDescription,
  EventDescription,
  FactDescription,
  FactWrite,
  ModuleDescription,
  SourceLibrary,
  Untranslated,
} from "./description.ts";
export { generateModuleCode } from "./generate.ts";
