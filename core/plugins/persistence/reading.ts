import { batchAsApp } from "../../graph/mod.ts";
import { ALL, asOf, generationOf, hasResetSince, isResetSince, latestOf } from "./generations.ts";
import { upgrade } from "./migrate.ts";
import type { Parts } from "./parts.ts";
import { repair } from "./races.ts";
import { parseRecord, recordOf } from "./record.ts";
import { ignoreReported } from "./reporter.ts";
import { attempt, type Steps } from "./steps.ts";
import { repeatReset } from "./store_reset.ts";
import type { Notice } from "./tabs.ts";

/**
 * Brings `saved` up to date: reads storage, repeats other tabs' resets in the store, migrates, and
 * repairs what races have cost. `restart` is told of the facts that this resets by itself.
 * `openedAt` is given for a store's first read.
 */
export function* readStorage(
  parts: Parts,
  notices: Notice[],
  restart: (isReset: (key: string) => boolean) => void,
  openedAt?: number,
): Steps {
  const { runtime, settings, saved, facts, rows } = parts;
  /** The records that may have a change, or a reset, which a race has cost the stored one. */
  let rivals = [saved.record];
  for (const { text } of notices) {
    // What comes after the record's removal owes nothing to what came before.
    if (text === "") rivals = [];
    const record = text && attempt(() => parseRecord(text, () => recordOf(0)));
    if (record) rivals.push(record);
  }
  const heard = rivals.filter((rival) => rival !== saved.record);

  do {
    let own = yield* saved.read(heard);
    const { generations } = saved.record;
    // The resets from before a store was opened are no news to it.
    if (openedAt !== undefined) {
      own = latestOf(own, asOf(generations, openedAt, runtime.clock.now()));
    }
    const isReset = (key: string) => isResetSince(own, generations, key);
    if (isReset(ALL) && !runtime.isDestroyed) {
      const kept = [...generations.keys()].filter((key) => !isReset(key));
      repeatReset(runtime, kept, generationOf(generations, ALL)).catch(ignoreReported);
    } else if (hasResetSince(own, generations)) {
      batchAsApp(() => {
        for (const [key, table] of rows.tables) if (isReset(key)) table.clear();
        restart(isReset);
      });
    }
    yield* upgrade(parts);
  } while (saved.dueResets.length > 0);

  const trackerOf = (key: string) => facts.followed.get(runtime.facts.get(key)!)?.tracker;
  for (const rival of settings.syncTabs ? rivals : []) {
    if (repair(saved.record, rival, runtime.clock.now(), trackerOf)) saved.isOutdated = true;
  }
}
