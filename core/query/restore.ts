/**
 * Merging rows from elsewhere into a store that may have rows of its own. Only snapshots and
 * persistence bring this code. Call it inside `batchAsApp`.
 *
 * @module
 */
import { UNSET, visible, writeUnchecked } from "../graph/mod.ts";
import type { Call, StoredCall } from "./call.ts";
import type { Entry } from "./entry.ts";
import { failureOf, type SentResponse, store, type StoredResponse } from "./entry_data.ts";
import { rebase } from "./layers.ts";
import { outdatedAt } from "./outdated.ts";
import { fitsOver, isInDoubt, isSame } from "./overlap.ts";
import { stamp } from "./stamp.ts";
import type { Table } from "./table.ts";

/** How long a stored entry that is past `keepMs` is given to find a subscriber. */
const GRACE_MS = 10_000;

/** The `updatedAt` of the response that each entry last took from a snapshot. */
const snapshotTimes = /* @__PURE__ */ new WeakMap<Entry, number>();

/** Where a response comes from. A bundle has only the origins that it reads. */
interface Origin {
  readonly isSnapshot: boolean;
  /** Whether `response` replaces the entry's own. */
  shouldTake(entry: Entry, response: StoredResponse, isNewer: boolean): boolean;
  take(entry: Entry, response: StoredResponse): void;
}

const fromSnapshot: Origin = {
  isSnapshot: true,
  shouldTake: (_entry, _response, isNewer) => isNewer,
  take(entry, response) {
    writeResponse(entry, response);
    snapshotTimes.set(entry, response.updatedAt);
  },
};

const fromStorage: Origin = {
  isSnapshot: false,
  shouldTake(entry, response, isNewer) {
    // Another tab changes a response's data, and not its time, when a call is accepted.
    const isRecent = isNewer || response.updatedAt === entry.response!.updatedAt;
    return isRecent && fitsUnderCalls(entry, response);
  },
  take(entry, response) {
    const { runtime, options: { keepMs } } = entry.parent;
    const isOutdated = !entry.response && hasMissedInvalidation(entry, response);
    writeResponse(entry, isOutdated ? { ...response, isStale: true } : response);
    // `keepMs` counts across visits.
    const now = runtime.clock.now();
    entry.dropAt = now + Math.min(Math.max(response.updatedAt + keepMs - now, GRACE_MS), keepMs);
  },
};

/** Takes in a snapshot's rows. With `isSent`, they are what the server rendered the page with. */
export function restoreRows(table: Table, rows: unknown, isSent: boolean): void {
  for (const [item, value] of rows as Map<unknown, unknown>) {
    const row = table.row(item);
    if (table.kind === "mutation") row.restore(value, writeUnchecked);
    else mergeEntry(row as Entry, value as SentResponse, fromSnapshot);
    if (isSent) row.sent = value;
  }
}

/** Takes in one row of this machine's storage or of another tab, or with `UNSET` its removal. */
export function putRow(table: Table, item: unknown, value: unknown): void {
  if (value === UNSET) table.find(item)?.remove();
  else if (table.kind === "mutation") mergeCall(table.row(item) as Call, value as StoredCall);
  else mergeEntry(table.row(item) as Entry, value as SentResponse, fromStorage);
}

/** All that storage can add to a known call is that it has failed, or been retried, in another tab. */
function mergeCall(call: Call, stored: StoredCall): void {
  const hasFailed = stored.error !== undefined;
  if (!call.reply) return call.restore(stored, writeUnchecked);
  if (call.state !== (hasFailed ? "waiting" : "failed")) return;
  writeUnchecked(call, stored);
  if (!hasFailed) call.begin(true);
}

function mergeEntry(entry: Entry, sent: SentResponse, origin: Origin): void {
  const { isSnapshot } = origin;
  const { error: _, ...response } = sent;
  const last = entry.response;
  const isNewer = !last || response.updatedAt > last.updatedAt;
  if ("updatedAt" in sent && sent !== last) {
    const differs = !!last && !isSame(last.data, response.data);
    // Two machines' clocks cannot say which of two responses is newer, so the server has to.
    const isConflict = differs && isSnapshot !== isFromSnapshot(entry);
    const isTaken = origin.shouldTake(entry, response, isNewer);
    if (isTaken) origin.take(entry, response);
    if (isTaken && differs) entry.newsAt = stamp();
    if (isConflict) entry.invalidate();
  }
  if (isNewer) entry.error = failureOf(sent);
  // A response from another tab starts no load, or two tabs could make each other load for ever.
  entry.refresh(isNewer && isSnapshot ? "onStart" : undefined);
}

/** Whether the time of an entry's response is by the clock of a snapshot's maker. */
function isFromSnapshot(entry: Entry): boolean {
  const { updatedAt } = entry.response!;
  const sent = visible(entry.sent) as SentResponse | undefined;
  return snapshotTimes.get(entry) === updatedAt || sent?.updatedAt === updatedAt;
}

/** Whether another tab's response can be shown, though it may have the change of a call in flight. */
function fitsUnderCalls({ parent, layers, item }: Entry, response: StoredResponse): boolean {
  // Before the start there is nothing else to show, so it is enough that no item can show twice.
  const isSafeAtLoad = ({ isInDoubt, order }: Call) =>
    !parent.runtime.isActive && (isInDoubt || response.updatedAt <= order);
  return layers.every((layer) =>
    !isInDoubt(layer) || !!layer.call && isSafeAtLoad(layer.call) ||
    fitsOver(layer.change!, response.data, item)
  );
}

/** Whether a response was in storage when its query, or the whole store, was invalidated. */
function hasMissedInvalidation({ parent }: Entry, { updatedAt }: StoredResponse): boolean {
  const owners = [parent, parent.runtime];
  return owners.some((owner) => updatedAt <= (outdatedAt.get(owner) ?? -Infinity));
}

function writeResponse(entry: Entry, response: StoredResponse): void {
  const wasInvalidated = entry.response?.isStale;
  store(entry, response);
  rebase(entry, response.data, Infinity);
  if (entry.isFresh() && !wasInvalidated) entry.supersede();
}
