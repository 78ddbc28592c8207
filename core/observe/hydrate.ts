import { admitFacts, runtimeOf } from "../store/mod.ts";
import type { SystemSnapshot } from "../contract/mod.ts";
import { sameValue } from "../graph/mod.ts";
import { checkSnapshot, parseSnapshot, receive, sentWithRows } from "../snapshots/mod.ts";
import type { AnyStore } from "./types.ts";

/** A snapshot, or the text of `serializeSnapshot`. While there is none, nothing is done. */
export type Sent = SystemSnapshot | string | null | undefined;

/**
 * Takes in a snapshot that came with a page. It writes the facts that differ from what the server
 * sent last, so calling it again does no harm, and a default that comes with every page does not
 * replace what the user has chosen.
 */
export function hydrateFrom(store: AnyStore, sent: Sent): void {
  const runtime = runtimeOf(store);
  if (sent === null || sent === undefined) return;
  const { facts } = typeof sent === "string" ? parseSnapshot(sent) : checkSnapshot(sent);
  const changed = Object.entries(admitFacts(runtime, facts))
    .filter(([key, value]) => {
      const fact = runtime.facts.get(key);
      const isMerged = fact?.isOutsideHistory && fact.fits(value) === undefined;
      return isMerged ? sentWithRows(fact, value) !== fact.sent : !sameValue(fact?.sent, value);
    });
  if (changed.length > 0) receive(runtime, Object.fromEntries(changed), true);
}
