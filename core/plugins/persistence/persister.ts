import { batchAsApp, settledValue, type Tap } from "../../graph/mod.ts";
import { isQueryTable, senderOf, type Table } from "../../query/internal.ts";
import { holdFor, type Runtime } from "../../store/mod.ts";
import { splitModules } from "./foreign.ts";
import { ALL, type Reset } from "./generations.ts";
import { keepFacts } from "./kept_facts.ts";
import { keepRows, nameOf } from "./kept_rows.ts";
import { isIncluded, type Settings } from "./options.ts";
import { createOwnership } from "./ownership.ts";
import { followPage, isVisible } from "./page.ts";
import { readStorage } from "./reading.ts";
import type { Fields, Line } from "./record.ts";
import { ignoreReported, type Reporter } from "./reporter.ts";
import { playRound, type Round } from "./rounds.ts";
import { createSaveTimer, LAST_SAVES } from "./save_timer.ts";
import { createSavedData } from "./saved_data.ts";
import type { Steps } from "./steps.ts";
import { scopeStorage } from "./storage.ts";
import { resetOf } from "./store_reset.ts";
import { addHooks } from "./table_hooks.ts";
import { connectTabs, type Notice } from "./tabs.ts";
import type { PersistenceStorage } from "./types.ts";
import { hasChanges, needsCleaning } from "./writing.ts";

/** Keeps one store and one key of a storage in step, by asking for a round whenever one is needed. */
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
  const parts = { runtime, settings, reporter, storage, saved, facts, rows, tabs, runKeys };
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
    saved.readAllNext();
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
    if (needsCleaning(saved) || saved.asides.due.size > 0) saveSoon(true);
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
    const round = request({ mustRead: true, shouldSave: true, isReset: true });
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

  function* run(round: Round): Steps {
    nextRound = undefined;
    if (state === "locked") {
      if (!round.isReset) return;
      // What failed to load may be what the reset makes void.
      state = "loading";
    }
    yield* playRound(parts, round, read, (cause, row) => {
      if (state === "loading") {
        endLoad("locked");
        round.failure = reporter.loadFailed(cause);
      }
      round.failure ??= reporter.saveFailed(cause, saved, row);
    });
  }

  function* read(round: Round): Steps {
    const isLoad = state === "loading";
    const news = notices.splice(0);
    const takeControl = ownership.beforeRead();
    yield* readStorage(parts, news, restart, isLoad ? openedAt : undefined);
    if (isLoad) endLoad("loaded");
    const shouldSync = syncTabs || round.isCatchUp;
    if (isLoad || shouldSync) runKeys?.takeIn(saved.record.keys, saved.record.lines, isLoad);
    takeControl().forEach(rows.inherit);
    const unsavedBefore = rows.unsaved.size;
    takeIn(syncTabs ? news.flatMap(({ ends = [] }) => ends) : [], shouldSync);
    const hasFound = needsCleaning(saved) || rows.unsaved.size > unsavedBefore;
    if (!round.shouldSave && (hasFound || isLoad && hasChanges(parts))) save();
  }

  function endLoad(next: typeof state): void {
    facts.collect();
    for (const { tracker } of facts.followed.values()) tracker.watchWrites(false);
    state = next;
  }

  /** Gives the store what it lacks of what has been read. */
  function takeIn(ends: Line[], shouldSync?: boolean): void {
    const restored: Fields = {};
    facts.collect();
    batchAsApp(() => {
      // A restored call's patch may bring a query into use, whose rows are then taken in meanwhile.
      const wasTakingIn = isTakingIn;
      isTakingIn = true;
      try {
        if (!runtime.isDestroyed) facts.takeIn(restored, shouldSync);
        rows.takeIn(restored, ends);
      } finally {
        isTakingIn = wasTakingIn;
      }
    });
    if (Object.keys(restored).length > 0) reporter.call(() => settings.onRestore?.(restored));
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
