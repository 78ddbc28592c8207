import { SetpointError } from "../../core/error.ts";
import type { SourceLibrary } from "./description.ts";

const STEPS: Record<SourceLibrary, string[]> = {
  redux: [
    "Generate a module for each slice, with analyzeReduxSlice and generateModuleCode.",
    "Write the remaining reducers as event handlers. Replace arrays and objects: there is no Immer.",
    "Write the remaining selectors as derivations. They are cached without createSelector.",
    "Write each thunk, saga or listener as a constraint (when it is needed) and a resolver (how).",
    "Write middleware as plugins, and replace redux-persist with persistencePlugin on the same key.",
    "Keep shared facts in step with bridgeRedux while you replace useSelector and useDispatch.",
  ],
  zustand: [
    "Generate a module for each store, with analyzeZustandStore and generateModuleCode.",
    "Write the remaining synchronous actions as event handlers, and getters as derivations.",
    "Write each async action as a constraint (when it is needed) and a resolver (how).",
    "Write subscriptions as effects, and replace persist with persistencePlugin on the same key.",
    "Keep shared facts in step with bridgeZustand while you replace the store's hook.",
  ],
  xstate: [
    "Generate a module for each machine, with analyzeXStateMachine and generateModuleCode.",
    "Write guards as conditions in event handlers, and guarded always transitions as constraints.",
    "Write each invoked actor as the body of its resolver, and pass on context.signal.",
    "Write entry and exit actions as effects, and give each parallel region a fact of its own.",
    "Keep shared facts in step with bridgeXState while you replace the actor's hooks.",
  ],
};

/** The steps of a migration from a library, in order. */
export function generateMigrationChecklist(library: SourceLibrary): string[] {
  if (!Object.hasOwn(STEPS, library)) {
    throw new SetpointError(
      "INVALID_SOURCE",
      `There is no checklist for "${library}". Pass one of: ${Object.keys(STEPS).join(", ")}`,
    );
  }
  return [
    ...STEPS[library],
    "Narrow the generated types, which come from first values, and clear the list atop each module.",
    "Run your tests against the modules, then remove the bridge and the old library.",
  ];
}
