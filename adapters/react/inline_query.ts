import { useRef } from "react";
import { SetpointError } from "../../core/error.ts";
import { LOOP_LIMIT } from "../../core/graph/mod.ts";
import { type DefinitionOrKey, isDefinition } from "../../core/observe/mod.ts";

/** The definitions that some component has rendered with. */
const rendered = /* @__PURE__ */ new WeakSet<object>();

/**
 * Throws if each render brings a new definition. Every response would cause a render, and so another
 * request, for ever. A definition with a name takes over the last one's entries, and does not loop.
 */
export function useInlineQueryGuard(target: DefinitionOrKey): void {
  const newInARow = useRef(0);
  if (!isDefinition(target) || rendered.has(target) || (target as { name?: string }).name) {
    newInARow.current = 0;
    return;
  }
  rendered.add(target);
  newInARow.current++;
  if (newInARow.current > LOOP_LIMIT) {
    const message = "Each render gives useQuery() a new query. Define it outside the component.";
    throw new SetpointError("RUNAWAY_LOOP", message);
  }
}
