/**
 * An exported history: `{ version: 1, currentIndex, snapshots }`, encoded by `core/codec`. Each
 * snapshot is `{ id, timestamp, trigger, facts, unset }`. `unset` names the facts that existed but
 * had no value. A fact that is in neither belongs to a module registered later, and is left alone.
 *
 * @module
 */
import { admitFacts, checkFacts, type Runtime } from "../store/mod.ts";
import { SetpointError } from "../error.ts";
import { type FactRecord, recordsOf, toRecord, UNSET } from "../graph/mod.ts";
import { decode, encodePlain } from "../codec/mod.ts";
import { createStep, type Step } from "./step.ts";
import { checkSnapshot } from "../snapshots/mod.ts";

/** Writes a history, without the facts of modules that are gone. */
export function exportHistory(runtime: Runtime, steps: Step[], currentIndex: number): string {
  // A collection's record builds a new Map on each read. Cache the Map, so that steps that share a
  // record also share the Map, and the codec writes it once.
  const cache = new Map<FactRecord, FactRecord>();
  const cached = (record: FactRecord) => {
    if (!cache.has(record)) cache.set(record, { key: record.key, value: record.value });
    return cache.get(record)!;
  };
  const snapshots = steps.map(({ snapshot: { id, timestamp, trigger }, state }) => {
    const records = recordsOf(state).filter((record) => runtime.facts.has(record.key)).map(cached);
    const unset = records.filter((record) => record.value === UNSET).map((record) => record.key);
    return { id, timestamp, trigger, facts: toRecord(records), unset };
  });
  return encodePlain({ version: 1, currentIndex, snapshots });
}

/** Parses an exported history. Throws unless it is well formed and its facts match the schema. */
export function parseHistory(runtime: Runtime, text: string): [Step[], currentIndex: number] {
  const { version, snapshots, currentIndex } = Object(decode(text, "history"));
  checkSnapshot({ version, facts: {} });
  if (!Array.isArray(snapshots)) refuse('"snapshots" is not a list');
  let lastId = -1;
  const steps = snapshots.map((snapshot, i) => {
    const { id, timestamp, trigger, facts, unset = [] } = Object(snapshot);
    const isWellFormed = Number.isInteger(id) && id > lastId && Number.isFinite(timestamp) &&
      typeof trigger === "string" && Array.isArray(unset);
    if (!isWellFormed) {
      refuse(`snapshot ${i} needs a timestamp, a trigger, and an id above the previous one`);
    }
    const values = admitFacts(runtime, checkSnapshot({ version, facts }).facts);
    checkFacts(runtime, values);
    const entries = [...unset.map((key) => [key, UNSET]), ...Object.entries(values)];
    lastId = id;
    return createStep(
      id,
      timestamp,
      trigger,
      entries.map(([key, value]) => ({ key, value })),
    );
  });
  if (!Number.isInteger(currentIndex) || !steps[currentIndex]) {
    refuse('"currentIndex" names no snapshot');
  }
  return [steps, currentIndex];
}

function refuse(problem: string): never {
  throw new SetpointError("INVALID_HISTORY", `Cannot import the history: ${problem}.`);
}
