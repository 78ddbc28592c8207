import type { AnySnapshot } from "../contract/mod.ts";
import { SetpointError } from "../error.ts";
import { valueKey } from "../graph/mod.ts";
import { MAX_DEPTH, partsOf, TOO_DEEP, typeOf } from "../codec/mod.ts";
import { checkAnySnapshot, isDistributable } from "./serialize.ts";

/** One difference between two snapshots. */
export interface SnapshotChange {
  /** Where it is within `facts` or `data`, such as `"cart.items[0].count"`. */
  path: string;
  /** What happened there. */
  type: "added" | "removed" | "changed";
  /** The value in the first snapshot. */
  oldValue: unknown;
  /** The value in the second snapshot. */
  newValue: unknown;
}

/** How two snapshots differ. */
export interface SnapshotDiff {
  /** Whether there are no changes. */
  identical: boolean;
  /** The changes, each at the deepest path that holds it. */
  changes: SnapshotChange[];
  /** Whether their `version` hashes differ. Present only for two distributable snapshots. */
  versionChanged?: boolean;
}

type Container = Record<string, unknown>;

function valuesOf(snapshot: AnySnapshot): object {
  checkAnySnapshot(snapshot);
  return isDistributable(snapshot) ? snapshot.data : snapshot.facts;
}

/** The text by which a leaf value is compared. The order of a Map or a Set does not count. */
function leafKey(value: unknown): string {
  return valueKey(value instanceof Map || value instanceof Set ? value : partsOf(value) ?? value);
}

/**
 * Lists what changed between the `facts`, or the `data`, of two snapshots. It looks into plain
 * objects and arrays, and compares Dates, Maps and Sets as whole values.
 */
export function diffSnapshots(before: AnySnapshot, after: AnySnapshot): SnapshotDiff {
  const changes: SnapshotChange[] = [];
  // Pairs that are being compared or were found equal. Skipping them ends cycles and saves work.
  const visited = new Map<unknown, Set<unknown>>();

  const compare = (oldValue: unknown, newValue: unknown, path: string, depth: number): void => {
    if (Object.is(oldValue, newValue) || visited.get(oldValue)?.has(newValue)) return;
    const kind = typeOf(oldValue);
    if (kind !== typeOf(newValue) || (kind !== "Object" && kind !== "Array")) {
      if (leafKey(oldValue) !== leafKey(newValue)) {
        changes.push({ path, type: "changed", oldValue, newValue });
      }
      return;
    }
    if (depth > MAX_DEPTH) {
      throw new SetpointError("INVALID_SNAPSHOT", `Cannot compare a snapshot: ${TOO_DEEP}`);
    }

    const partners = visited.get(oldValue) ?? new Set();
    partners.add(newValue);
    visited.set(oldValue, partners);
    const countBefore = changes.length;
    const from = oldValue as Container;
    const to = newValue as Container;
    const prefix = depth === 0 ? "" : `${path}.`;
    for (const key of new Set([...Object.keys(from), ...Object.keys(to)])) {
      const at = kind === "Array" ? `${path}[${key}]` : prefix + key;
      if (!Object.hasOwn(from, key)) {
        changes.push({ path: at, type: "added", oldValue: undefined, newValue: to[key] });
      } else if (!Object.hasOwn(to, key)) {
        changes.push({ path: at, type: "removed", oldValue: from[key], newValue: undefined });
      } else compare(from[key], to[key], at, depth + 1);
    }
    // A changed value that is reached by another path is reported there too.
    if (changes.length > countBefore) partners.delete(newValue);
  };

  compare(valuesOf(before), valuesOf(after), "", 0);
  const diff: SnapshotDiff = { identical: !changes.length, changes };
  if (isDistributable(before) && isDistributable(after)) {
    diff.versionChanged = before.version !== after.version;
  }
  return diff;
}
