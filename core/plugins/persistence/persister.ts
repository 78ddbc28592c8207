import { batchAsApp, settledValue, type Tap, UNSET } from "../../graph/mod.ts";
import { isQueryTable, senderOf, type Table } from "../../query/internal.ts";
import { holdFor, type Runtime } from "../../store/mod.ts";
import { writeInParts } from "./eviction.ts";
import { splitModules } from "./foreign.ts";
import {
  ALL,
  asOf,
  generationOf,
  type Generations,
  hasResetSince,
  isResetSince,
  latestOf,
  type Reset,
} from "./generations.ts";
import { keepFacts } from "./kept_facts.ts";
import { keepRows, nameOf } from "./kept_rows.ts";
import { holdLock, webLocks } from "./locks.ts";
import { upgrade } from "./migrate.ts";
import { isIncluded, type Settings } from "./options.ts";
import { createOwnership } from "./ownership.ts";
import { followPage, hasTabs, isVisible } from "./page.ts";
import { repair } from "./races.ts";
import { type Fields, type Line, parseRecord, recordOf, type StoredRecord } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import { isRowName } from "./row.ts";
import { createSaveTimer, LAST_SAVES } from "./save_timer.ts";
import { createSavedData } from "./saved_data.ts";
import { attempt, type Steps } from "./steps.ts";
import { scopeStorage } from "./storage.ts";
import { repeatReset, resetOf } from "./store_reset.ts";
import { addHooks } from "./table_hooks.ts";
import { connectTabs, type Notice } from "./tabs.ts";
import type { PersistenceStorage } from "./types.ts";

/** One round of reading storage, taking that in, and saving. It serves all who ask before it begins. */
interface Round {
  /** Whether to read even if there is nothing to save. */
  mustRead?: boolean;
  shouldSave?: boolean;
  /** Whether the page is going away, and so may not live to read an async storage first. */
  isLastChance?: boolean;
  /** Whether the page has been away, and takes in the stored facts even without `syncTabs`. */
  isCatchUp?: boolean;
  done?: Promise<void>;
  failure?: Error;
}

/** Keeps one store and one key of a storage in step. */
export interface Persister {
  load(): Promise<void> | undefined;
  save(): Promise<void> | undefined;
  /** Gives a late module, or a definition that has come into use, what was stored for it. */
  addFacts(): void;
  /** Saves for the last time. */
  close(): Promise<void>;
}

export function createPersister(
  runtime: Runtime,
  settings: Settings,
  reporter: Reporter,
  given: PersistenceStorage,
): Persister {
  const { clock } = runtime;
  const { syncTabs } = settings;
  const openedAt = clock.now();
  const storage = scopeStorage(given, settings.key);
  const saved = createSavedData(runtime, settings, reporter, storage);
  const ownership = createOwnership(given, takeOver);
  const facts = keepFacts(runtime, settings, reporter, saved);
  const rows = keepRows(runtime, settings, reporter, saved, ownership);
  const timer = createSaveTimer(clock, settings.debounce, save, saveOnLeaving);
  const tabs = connectTabs(given, storage, settings.key, clock, hear);
  const runKeys = runtime.extensions.find((it) => it.keepRunKeys)?.keepRunKeys?.({
    isStored: (key) => isIncluded(settings, key),
    save,
    saveSoon,
  });
  const listening = new AbortController();
  /** `"locked"` follows a failed load: facts that began as defaults must not replace stored ones. */
  let state: "loading" | "loaded" | "locked" = "loading";
  /** The round of `close()`, which answers every later request. */
  let lastRound: Round | undefined;
  let nextRound: Round | undefined;
  /** What other tabs have told since the last read began. */
  const notices: Notice[] = [];
  let isTakingIn = false;

  const tap: Tap = (fact) => {
    const kept = facts.followed.get(fact.parent ?? fact);
    if (rows.noteChange(fact, isTakingIn)) {
      // A call is the user's word, and a tab can die at any moment.
      saveSoon(!!senderOf(fact.parent));
    } else if (kept && !isTakingIn && (fact.parent || !Object.is(settledValue(fact), kept.value))) {
      runKeys?.noteChange((fact.parent ?? fact).key);
      saveSoon();
    }
  };

  runtime.taps.push(tap);
  runtime.extensions.push({
    onFactAdded(fact) {
      if (isQueryTable(fact) && !fact.instance) addFacts();
    },
    onResetStart: facts.collect,
    onReset(kept) {
      // A reset writes the facts that it keeps, which must not beat their stored values in the load.
      for (const fact of kept) facts.followed.get(fact)?.tracker.watchWrites(state === "loading");
      return clear(resetOf(runtime, kept));
    },
  });
  followFacts();
  followPage(() => request({ shouldSave: true, isLastChance: true }), () => {
    saveOnLeaving();
    timer.lastSavesLeft = LAST_SAVES;
    ownership.release();
    tabs.listen(false);
  }, ({ persisted }) => {
    timer.lastSavesLeft = 0;
    if (!persisted) return;
    tabs.listen(true);
    ownership.renew();
    rows.reload();
    readAllNext();
    request({ mustRead: true, isCatchUp: true });
  }, listening.signal);

  function save(): Promise<void> | undefined {
    return request({ shouldSave: true }).done;
  }

  function saveOnLeaving(): void {
    request({ shouldSave: true, isLastChance: isVisible() });
  }

  function saveSoon(isUrgent?: boolean): void {
    if (state === "loaded") timer.changed(isUrgent);
  }

  function addFacts(): void {
    followFacts();
    if (state !== "loaded" || saved.dueResets.length > 0) return;
    splitModules(runtime, saved.record, settings.types);
    takeIn([]);
    if (needsWriting()) saveSoon(true);
  }

  /** Follows the included facts that are not followed yet. */
  function followFacts(): void {
    for (const [key, fact] of runtime.facts) {
      if (!isIncluded(settings, key)) continue;
      const [instance, name] = runtime.locate(key);
      if (isQueryTable(fact)) {
        if (rows.tables.get(key) !== fact) followTable(fact);
      } else if (instance?.factsByName.has(name) && !facts.followed.has(fact)) {
        facts.follow(fact, instance.module.schema.facts[name]).watchWrites(state === "loading");
      }
    }
  }

  function followTable(table: Table): void {
    rows.follow(table);
    addHooks(table, {
      onReset: () => clear({ name: table.key, kept: [], at: clock.now() }).catch(ignoreReported),
      mayStart: rows.isOwn,
      beforeAttempt(call) {
        // The read finds another tab's reset or dismissal, even if no news of it has come.
        saved.rowsToRead.add(nameOf(call));
        return request({ mustRead: true, shouldSave: true }).done;
      },
      onEnd(call, outcome) {
        rows.noteEnd(call, outcome);
        // Storing a failure must not cover another tab's dismissal.
        saved.rowsToRead.add(nameOf(call));
        saveSoon(true);
      },
    });
  }

  function hear(notice: Notice): void {
    for (const name of notice.rows ?? []) saved.rowsToRead.add(name);
    notices.push(notice);
    request({ mustRead: true });
  }

  function readAllNext(): void {
    saved.shouldList = true;
    for (const name of saved.rows.keys()) saved.rowsToRead.add(name);
  }

  function takeOver(owner: string): void {
    // A tab that dies may have had no time to tell of its last save.
    saved.shouldList = true;
    for (const [name, row] of saved.rows) if (row.owner === owner) saved.rowsToRead.add(name);
    holdFor(runtime, request({ mustRead: true }).done);
  }

  /** Clears in storage what has just been reset in the store. */
  async function clear(reset: Reset): Promise<void> {
    const { name, kept } = reset;
    restart((key) => name === ALL ? !kept.includes(key) : key === name);
    saved.dueResets.push(reset);
    saved.shouldList = true;
    const round = request({ mustRead: true, shouldSave: true });
    await round.done;
    if (round.failure) throw round.failure;
  }

  /** Treats the facts that have been reset as new ones. */
  function restart(isReset: (key: string) => boolean): void {
    facts.forget(isReset);
    rows.forget(isReset);
    if (!runtime.isDestroyed) followFacts();
  }

  /** Has a round do what is asked. With a sync storage and no round under way, it is over on return. */
  function request(asked: Round): Round {
    if (lastRound) return lastRound;
    if (asked.shouldSave) timer.cancel();
    if (nextRound) return Object.assign(nextRound, asked);
    nextRound = asked;
    asked.done = tabs.jobs(run(asked));
    return asked;
  }

  function fail(round: Round, cause: unknown, row?: string): void {
    if (state === "loading") {
      endLoad("locked");
      round.failure = reporter.loadFailed(cause);
    }
    round.failure ??= reporter.saveFailed(cause, saved, row);
  }

  function endLoad(next: typeof state): void {
    facts.collect();
    for (const { tracker } of facts.followed.values()) tracker.watchWrites(false);
    state = next;
  }

  function* run(round: Round): Steps {
    nextRound = undefined;
    const isReset = saved.dueResets.length > 0;
    if (state === "locked") {
      if (!isReset) return;
      // What failed to load may be what the reset makes void.
      state = "loading";
    }
    let lock: AbortController | undefined;
    try {
      if (!round.mustRead && !hasChanges()) return;
      // Outside a page, only `syncTabs` or an outbox suggests that someone else writes the key.
      const isAlone = !hasTabs() && !syncTabs && rows.tables.size === 0;
      const isBlind = storage.isAsync && !round.mustRead && !isReset &&
        (round.isLastChance || isAlone);
      // Crossing another tab's save could cover its reset or, with one record for all, its calls.
      const isExclusive = !storage.canList || isReset;
      if (round.shouldSave && storage.isAsync && isExclusive && !isBlind && webLocks()) {
        lock = new AbortController();
        const { signal } = lock;
        const name = `setpoint:key:${settings.key}`;
        yield new Promise<void>((onGranted) => holdLock(name, signal, onGranted));
      }
      if (!isBlind) yield* read(round);
      if (round.shouldSave) yield* write(round);
    } catch (error) {
      readAllNext();
      fail(round, error);
    } finally {
      lock?.abort();
    }
  }

  function needsWriting(): boolean {
    return saved.isOutdated || saved.voidKeys.size + saved.asides.due.size > 0;
  }

  function hasChanges(): boolean {
    facts.collect();
    return needsWriting() || facts.unsaved.size + rows.unsaved.size + rows.endsToTell.size > 0 ||
      saved.dueResets.length > 0 || keysToStore() !== saved.record.keys;
  }

  function keysToStore(): unknown {
    const { keys } = saved.record;
    return runKeys ? runKeys.toStore(keys, facts.unsaved) : keys;
  }

  function* read(round: Round): Steps {
    const isLoad = state === "loading";
    const news = notices.splice(0);
    /** The records that may have a change, or a reset, which a race has cost the stored one. */
    let rivals = [saved.record];
    for (const { text } of news) {
      // What comes after the record's removal owes nothing to what came before.
      if (text === "") rivals = [];
      const record = text && attempt(() => parseRecord(text, () => recordOf(0)));
      if (record) rivals.push(record);
    }
    const heard = rivals.filter((rival) => rival !== saved.record);
    const takeControl = ownership.beforeRead();
    do {
      const own = yield* saved.read(heard);
      // The resets from before a store was opened are no news to it.
      const old = isLoad && asOf(saved.record.generations, openedAt, clock.now());
      followResets(old ? latestOf(own, old) : own);
      yield* upgrade(runtime, settings, saved, rows.tables.keys());
    } while (saved.dueResets.length > 0);

    const trackerOf = (key: string) => facts.followed.get(runtime.facts.get(key)!)?.tracker;
    for (const rival of syncTabs ? rivals : []) {
      if (repair(saved.record, rival, clock.now(), trackerOf)) saved.isOutdated = true;
    }
    if (isLoad) endLoad("loaded");
    const shouldSync = syncTabs || round.isCatchUp;
    if (isLoad || shouldSync) runKeys?.takeIn(saved.record.keys, saved.record.lines, isLoad);
    for (const [name, { owner }] of takeControl() ? saved.rows : []) {
      if (owner) saved.changedRows.add(name);
    }
    const unsavedBefore = rows.unsaved.size;
    takeIn(syncTabs ? news.flatMap(({ ends = [] }) => ends) : [], shouldSync);
    const hasFound = saved.isOutdated || saved.voidKeys.size > 0 ||
      rows.unsaved.size > unsavedBefore;
    if (!round.shouldSave && (hasFound || isLoad && hasChanges())) save();
  }

  /** Repeats in the store the resets that storage knows of, beyond those of its `own` generations. */
  function followResets(own: Generations): void {
    const { generations } = saved.record;
    if (!hasResetSince(own, generations)) return;
    const isReset = (key: string) => isResetSince(own, generations, key);
    if (isReset(ALL) && !runtime.isDestroyed) {
      const kept = [...generations.keys()].filter((key) => !isReset(key));
      repeatReset(runtime, kept, generationOf(generations, ALL)).catch(ignoreReported);
      return;
    }
    batchAsApp(() => {
      for (const table of rows.tables.values()) if (isReset(table.key)) table.clear();
      restart(isReset);
    });
  }

  /** Gives the store what it lacks of what has been read. */
  function takeIn(ends: Line[], shouldSync?: boolean): void {
    const restored: Fields = {};
    facts.collect();
    batchAsApp(() => {
      isTakingIn = true;
      try {
        if (!runtime.isDestroyed) facts.takeIn(restored, shouldSync);
        rows.takeIn(restored, ends);
      } finally {
        isTakingIn = false;
      }
    });
    if (Object.keys(restored).length > 0) reporter.call(() => settings.onRestore?.(restored));
  }

  function* write(round: Round): Steps {
    const { asides, written } = saved;
    yield* asides.write(saved.record.lines);
    // A stored line that could not be copied aside is the only copy of its value.
    const uncopied = [...asides.due.values()].map(({ fact }) => fact);
    const changes = [...facts.unsaved].filter(([key]) => !uncopied.includes(key));
    const keys = keysToStore();
    const rowChanges = rows.takeChanges();
    const ends = rows.takeEnds();
    const isRecordDue = changes.length > 0 || saved.isOutdated || keys !== saved.record.keys ||
      rowChanges.size > 0 && saved.record.lines.size === 0;
    const edit = !isRecordDue ? undefined : (record: StoredRecord) => {
      facts.writeInto(record, changes);
      record.keys = keys;
    };
    const values = settings.onSave && valuesToSave();
    let hasStoredFacts = true;
    try {
      if (edit || rowChanges.size > 0) yield* saved.write(rowChanges, edit);
    } catch (error) {
      if (!storage.canList && rowChanges.size + saved.rows.size === 0) throw error;
      const onFailure = (cause: unknown, row?: string) => fail(round, cause, row);
      hasStoredFacts = yield* writeInParts(saved, rowChanges, edit, onFailure);
    } finally {
      rows.giveBack(rowChanges);
    }
    for (const [key, change] of hasStoredFacts ? changes : []) {
      change.kept.line = change.line;
      if (facts.unsaved.get(key) === change) facts.unsaved.delete(key);
    }
    yield* saved.removeVoid();
    if (!round.failure) reporter.troubles.delete(saved);
    const names = [...written];
    written.clear();
    if (names.length + ends.length > 0) tabs.announce({ rows: names.filter(isRowName), ends });
    if (names.length > 0 && values) reporter.call(() => settings.onSave!(values));
  }

  /** The included facts, as they are being saved. */
  function valuesToSave(): Fields {
    return Object.fromEntries([
      ...[...facts.followed].map(([{ key }, { value }]) => [key, value]),
      ...[...rows.tables].map(([key, { stored }]) => [key, stored]),
    ].filter(([, value]) => value !== UNSET));
  }

  return {
    load: () => request({ mustRead: true }).done,
    save,
    addFacts,
    async close() {
      runtime.taps.splice(runtime.taps.indexOf(tap), 1);
      listening.abort();
      lastRound = request({ shouldSave: true });
      if (lastRound.done) await lastRound.done;
      timer.cancel();
      tabs.close();
      ownership.release();
    },
  };
}

function ignoreReported(): void {}
