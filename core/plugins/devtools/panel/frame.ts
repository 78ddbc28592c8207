import { isTable, View as CollectionView } from "../../../collection/mod.ts";
import type { Inspection } from "../../../contract/mod.ts";
import type { GraphNode } from "../../graph.ts";
import type { RunRecord, Session } from "../session.ts";
import type { DevtoolsEvent } from "../types.ts";

/** What the user has selected: one of these, or nothing. */
export interface Selection {
  node?: GraphNode;
  requirement?: string;
  run?: RunRecord;
  event?: DevtoolsEvent;
}

/** A requirement that is wanted or in flight. */
export interface LiveRequirement {
  id: string;
  state: string;
  constraintId: string;
  resolverId: string | undefined;
}

/** What all views draw from, gathered once for each update. */
export interface Frame {
  session: Session;
  inspection: Inspection;
  /** The most urgent come first, by `URGENCY`. */
  live: LiveRequirement[];
  /** Oldest first. */
  runs: RunRecord[];
  selection: Selection;
  /** In lower case. */
  filter: string;
}

/** A part of the panel. */
export interface View {
  element: HTMLElement;
  update(frame: Frame): void;
}

const URGENCY = "failed unhandled retrying running parked held debounced queued done".split(" ");

/** Reads the system as it is now. */
export function frameOf(session: Session, selection: Selection, filter: string): Frame {
  const inspection = session.inspect();
  const states = new Map(inspection.unmet.map(({ id, state }) => [id, state]));
  // Include runs in flight whose requirement is no longer wanted, as after setting a loading flag.
  const live = session.works()
    .filter(({ id, run }) => run || states.has(id))
    .map(({ id, state, owner, resolver }) => ({
      id,
      state: states.get(id) ?? state,
      constraintId: owner.id,
      resolverId: resolver?.id,
    }))
    .sort((a, b) => URGENCY.indexOf(a.state) - URGENCY.indexOf(b.state));
  const runs = session.runs.toArray();
  return { session, inspection, live, runs, selection, filter: filter.trim().toLowerCase() };
}

/** The value of a fact or derivation, or else what computing it threw. */
export function valueOf(
  { system, runtime }: Session,
  name: string,
): { value: unknown; failed?: true } {
  const fact = runtime.facts.get(name);
  // Use a view of a collection, since reading the fact would copy the whole Map for each frame.
  if (isTable(fact)) return { value: new CollectionView(fact) };
  try {
    return { value: system.read(name) };
  } catch (value) {
    return { value, failed: true };
  }
}
