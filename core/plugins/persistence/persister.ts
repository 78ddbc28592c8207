import { batchAsApp, type Fact, type Tap, UNSET } from "../../graph/mod.ts";
import { isQueryTable, senderOf, type Table } from "../../query/internal.ts";
import { holdFor, type RunKeys, type Runtime } from "../../store/mod.ts";
import { writeInParts } from "./eviction.ts";
import {
  ALL,
  generationOf,
  type Generations,
  hasResetSince,
  isResetSince,
  latestOf,
  type Reset,
  withoutResetsIn,
} from "./generations.ts";
import { KeptFacts } from "./kept_facts.ts";
import { KeptRows, nameOf } from "./kept_rows.ts";
import { holdLock, webLocks } from "./locks.ts";
import { isIncluded, type Settings } from "./options.ts";
import { Ownership } from "./ownership.ts";
import { followPage, hasTabs } from "./page.ts";
import { repair, rivalsIn } from "./races.ts";
import { type Fields, type Line, recordOf, type StoredRecord } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import { SaveTimer } from "./save_timer.ts";
import { SavedData } from "./saved_data.ts";
import type { Steps } from "./steps.ts";
import { ScopedStorage } from "./storage.ts";
import { repeatReset, resetOf } from "./store_reset.ts";
import { addHooks } from "./table_hooks.ts";
import { connectTabs, type Notice, type Tabs } from "./tabs.ts";
import type { PersistenceStorage } from "./types.ts";

/** One round of reading storage, taking that in, and saving. It serves all who ask before it begins. */
interface Round {
  /** Whether to read even if there is nothing to save. */
  mustRead?: boolean;
  shouldSave?: boolean;
  isReset?: boolean;
  /** Whether the page is going away, and so may not live to read an async storage first. */
  isLastChance?: boolean;
  /** Whether the page has been away, and takes in the stored facts even without `syncTabs`. */
  isCatchUp?: boolean;
  readonly notices: Notice[];
  done?: Promise<void>;
  failure?: [error: unknown];
}

/** Keeps one store and one key of a storage in step. */
export class Persister {
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  readonly #storage: ScopedStorage;
  readonly #saved: SavedData;
  readonly #facts: KeptFacts;
  readonly #rows: KeptRows;
  readonly #ownership: Ownership;
  readonly #timer: SaveTimer;
  readonly #tabs: Tabs;
  readonly #runKeys: RunKeys | undefined;
  readonly #listening = new AbortController();
  /** `"locked"` follows a failed load: facts that began as defaults must not replace stored ones. */
  #state: "loading" | "loaded" | "locked" = "loading";
  /** The round of `close()`, which answers every later request. */
  #lastRound: Round | undefined;
  #nextRound: Round | undefined;
  readonly #openedAt: number;

  constructor(runtime: Runtime, settings: Settings, reporter: Reporter, given: PersistenceStorage) {
    this.#runtime = runtime;
    this.#settings = settings;
    this.#openedAt = runtime.clock.now();
    this.#reporter = reporter;
    this.#storage = new ScopedStorage(given, settings.key);
    this.#saved = new SavedData(runtime, settings, reporter, this.#storage);
    this.#ownership = new Ownership(given, (owner) => this.#takeOver(owner));
    this.#facts = new KeptFacts(runtime, settings, reporter, this.#saved);
    this.#rows = new KeptRows(runtime, settings, reporter, this.#saved, this.#ownership);
    this.#timer = new SaveTimer(
      runtime.clock,
      settings.debounce,
      () => this.save(),
      this.#saveOnHide,
    );
    this.#tabs = connectTabs(
      given,
      this.#storage,
      settings.key,
      runtime.clock,
      (notice) => this.#hear(notice),
    );
    this.#runKeys = runtime.extensions.find((it) => it.keepRunKeys)?.keepRunKeys?.({
      isStored: (key) => isIncluded(settings, key),
      save: () => this.save(),
      saveSoon: () => this.#saveSoon(),
    });
    runtime.taps.push(this.#tap);
    runtime.extensions.push({
      onFactAdded: (fact) => {
        if (isQueryTable(fact) && !fact.instance) this.addFacts();
      },
      onResetStart: () => this.#facts.collect(),
      onReset: (kept) => {
        this.#facts.unwrite(kept);
        return this.#reset(resetOf(runtime, kept));
      },
    });
    this.#followFacts();
    this.#followPage();
  }

  load(): Promise<void> | undefined {
    return this.#request({ mustRead: true }).done;
  }

  save(): Promise<void> | undefined {
    return this.#request({ shouldSave: true }).done;
  }

  /** Gives a late module, or a definition that has come into use, what was stored for it. */
  addFacts(): void {
    this.#followFacts();
    if (this.#state !== "loaded" || this.#saved.dueResets.length > 0) return;
    this.#saved.splitModules();
    this.#takeIn(this.#saved.record, []);
    if (this.#saved.needsWriting) this.#saveSoon(true);
  }

  /** Saves for the last time. */
  async close(): Promise<void> {
    const { taps } = this.#runtime;
    taps.splice(taps.indexOf(this.#tap), 1);
    this.#listening.abort();
    this.#lastRound = this.#request({ shouldSave: true });
    if (this.#lastRound.done) await this.#lastRound.done;
    this.#timer.cancel();
    this.#tabs.close();
    this.#ownership.release();
  }

  readonly #tap: Tap = (fact) => {
    if (this.#rows.noteChange(fact)) {
      // A call is the user's word, and a tab can die at any moment.
      this.#saveSoon(!!senderOf(fact.parent));
    } else if (this.#facts.hasChanged(fact)) {
      this.#runKeys?.noteChange((fact.parent ?? fact).key);
      this.#saveSoon();
    }
  };

  /** Saves for a page that may not run again. */
  readonly #saveOnHide = (wasVisible: boolean): void => {
    this.#request({ shouldSave: true, isLastChance: wasVisible });
  };

  #saveSoon(isUrgent?: boolean): void {
    if (this.#state === "loaded") this.#timer.changed(isUrgent);
  }

  /** Follows the included facts that are not followed yet. */
  #followFacts(): void {
    const runtime = this.#runtime;
    for (const [key, fact] of runtime.facts) {
      if (!isIncluded(this.#settings, key)) continue;
      const [instance, name] = runtime.locate(key);
      if (isQueryTable(fact)) {
        if (this.#rows.tables.get(key) !== fact) this.#followTable(fact);
      } else if (instance?.factsByName.has(name) && !this.#facts.seen.has(fact)) {
        this.#facts.follow(fact);
      }
    }
  }

  #followTable(table: Table): void {
    const rows = this.#rows;
    rows.follow(table);
    addHooks(table, {
      onReset: () => {
        const at = this.#runtime.clock.now();
        this.#reset({ name: table.key, kept: [], at }).catch(ignoreReported);
      },
      mayStart: (call) => !rows.isForeign(call),
      beforeAttempt: (call) => {
        // The read finds another tab's reset or dismissal, even if no news of it has come.
        this.#saved.rowsToRead.add(nameOf(call));
        return this.#request({ mustRead: true, shouldSave: true }).done;
      },
      onEnd: (call, outcome) => {
        rows.noteEnd(call, outcome);
        // Storing a failure must not cover another tab's dismissal.
        this.#saved.rowsToRead.add(nameOf(call));
        this.#saveSoon(true);
      },
    });
  }

  #followPage(): void {
    followPage({
      onHide: this.#saveOnHide,
      onLeave: () => {
        this.#timer.setLeaving(true);
        this.#ownership.release();
        this.#tabs.listen(false);
      },
      onShow: (isFromCache) => {
        this.#timer.setLeaving(false);
        if (!isFromCache) return;
        this.#tabs.listen(true);
        this.#ownership.renew();
        this.#rows.reload();
        this.#saved.readAllNext();
        this.#request({ mustRead: true, isCatchUp: true });
      },
    }, this.#listening.signal);
  }

  #hear(notice: Notice): void {
    if (!notice.rows) this.#saved.readAllNext();
    for (const name of notice.rows ?? []) this.#saved.rowsToRead.add(name);
    this.#request({ mustRead: true }, notice);
  }

  #takeOver(owner: string): void {
    const saved = this.#saved;
    // A tab that dies may have had no time to tell of its last save.
    saved.shouldList = true;
    for (const [name, row] of saved.rows) if (row.owner === owner) saved.rowsToRead.add(name);
    holdFor(this.#runtime, this.#request({ mustRead: true }).done);
  }

  /** Clears in storage what has just been reset in the store. */
  async #reset(reset: Reset): Promise<void> {
    const { name, kept } = reset;
    this.#restart((key) => name === ALL ? !kept.includes(key) : key === name);
    this.#saved.dueResets.push(reset);
    this.#saved.shouldList = true;
    const round = this.#request({ mustRead: true, shouldSave: true, isReset: true });
    await round.done;
    if (round.failure) throw round.failure[0];
  }

  /** Treats the facts that have been reset as new ones. */
  #restart(isReset: (key: string) => boolean): void {
    this.#facts.forget(isReset);
    this.#rows.forget(isReset);
    if (!this.#runtime.isDestroyed) this.#followFacts();
  }

  /** Has a round do what is asked. With a sync storage and no round under way, it is over on return. */
  #request(asked: Partial<Round>, notice?: Notice): Round {
    if (this.#lastRound) return this.#lastRound;
    const isNew = !this.#nextRound;
    const round: Round = Object.assign(this.#nextRound ?? { notices: [] }, asked);
    if (notice) round.notices.push(notice);
    if (round.shouldSave) this.#timer.cancel();
    if (isNew) {
      this.#nextRound = round;
      round.done = this.#tabs.jobs.run(this.#run(round), (error) => this.#fail(round, error));
    }
    return round;
  }

  #fail(round: Round, cause: unknown, row?: string): void {
    if (round.failure) return;
    if (this.#state !== "loading") {
      round.failure = [this.#reporter.saveFailed(cause, this, row)];
      return;
    }
    this.#state = "locked";
    this.#facts.endLoad();
    round.failure = [this.#reporter.loadFailed(cause)];
  }

  *#run(round: Round): Steps {
    const storage = this.#storage;
    this.#nextRound = undefined;
    if (this.#state === "locked") {
      if (!round.isReset) return;
      // What failed to load may be what the reset makes void.
      this.#state = "loading";
    }
    if (!round.mustRead && !this.#hasChanges()) return;
    // Outside a page, only `syncTabs` or an outbox suggests that someone else writes the key.
    const isAlone = !hasTabs() && !this.#settings.syncTabs && this.#rows.tables.size === 0;
    const isBlind = storage.isAsync && !round.mustRead && (round.isLastChance || isAlone);
    let lock: AbortController | undefined;
    try {
      // Crossing another tab's save could cover its reset or, with one record for all, its calls.
      const isExclusive = !storage.canList || round.isReset;
      if (round.shouldSave && storage.isAsync && isExclusive && !isBlind && webLocks()) {
        lock = new AbortController();
        const { signal } = lock;
        const name = `setpoint:key:${this.#settings.key}`;
        yield new Promise<void>((onGranted) => holdLock(name, signal, onGranted));
      }
      if (!isBlind) yield* this.#read(round);
      if (round.shouldSave) yield* this.#write(round);
    } finally {
      lock?.abort();
    }
  }

  #hasChanges(): boolean {
    const facts = this.#facts;
    const rows = this.#rows;
    const { needsWriting, record } = this.#saved;
    facts.collect();
    return needsWriting || facts.unsaved.size + rows.unsaved.size + rows.endsToTell.size > 0 ||
      this.#keysToStore() !== record.keys;
  }

  #keysToStore(): unknown {
    const { keys } = this.#saved.record;
    return this.#runKeys ? this.#runKeys.toStore(keys, this.#facts.unsaved) : keys;
  }

  *#read(round: Round): Steps {
    const saved = this.#saved;
    const { clock } = this.#runtime;
    const { syncTabs } = this.#settings;
    const isLoad = this.#state === "loading";
    const before = { ...saved.record, lines: new Map(saved.record.lines) };
    const heard = rivalsIn(round.notices);
    // What comes after the record's removal owes nothing to what came before.
    const wasRemoved = round.notices.some(({ text }) => text === "");
    const rivals = wasRemoved
      ? heard
      : [{ record: before, generations: saved.generations }, ...heard];
    this.#ownership.beforeRead();
    do {
      const own = yield* saved.read(heard.map(({ generations }) => generations));
      // The resets from before a store was opened are no news to it.
      const known = isLoad && withoutResetsIn(saved.generations, this.#openedAt, clock.now());
      this.#followResets(known ? latestOf(own, known) : own);
      yield* saved.upgrade();
    } while (saved.dueResets.length > 0);

    for (const { record, generations } of syncTabs ? rivals : []) {
      if (isResetSince(generations, saved.generations, ALL)) continue;
      if (repair(saved.record, record, clock.now(), this.#facts.merge)) saved.isOutdated = true;
    }
    if (isLoad) this.#facts.endLoad();
    this.#state = "loaded";
    const isSynced = syncTabs || round.isCatchUp;
    if (isLoad || isSynced) this.#runKeys?.takeIn(saved.record.keys, saved.record.lines, isLoad);
    const ends = syncTabs ? round.notices.flatMap((notice) => notice.ends ?? []) : [];
    const baseline = round.isCatchUp ? recordOf(0) : before;
    const hasNews = this.#takeIn(isSynced ? baseline : saved.record, ends);
    if (!round.shouldSave && (hasNews || isLoad && this.#hasChanges())) this.save();
  }

  /** Repeats in the store the resets that storage knows of, beyond those of its `own` generations. */
  #followResets(own: Generations): void {
    const runtime = this.#runtime;
    const { generations } = this.#saved;
    if (!hasResetSince(own, generations)) return;
    const isReset = (key: string) => isResetSince(own, generations, key);
    if (isReset(ALL) && !runtime.isDestroyed) {
      const keep = [...runtime.facts.keys()].filter((key) => !isReset(key));
      repeatReset(runtime, keep, generationOf(generations, ALL)).catch(ignoreReported);
      return;
    }
    batchAsApp(() => {
      for (const table of this.#rows.tables.values()) if (isReset(table.key)) table.clear();
      this.#restart(isReset);
    });
  }

  /** Gives the store what is new since the record `before`. Says whether that calls for a save. */
  #takeIn(before: StoredRecord, ends: Line[]): boolean {
    const rows = this.#rows;
    const restored: Fields = {};
    const unsavedBefore = rows.unsaved.size;
    this.#facts.collect();
    batchAsApp(() => {
      if (!this.#runtime.isDestroyed) this.#facts.takeIn(before, restored);
      rows.takeIn(ends, restored);
    });
    if (Object.keys(restored).length > 0) this.#reporter.tell("onRestore", restored);
    return this.#saved.needsCleaning || rows.unsaved.size > unsavedBefore;
  }

  *#write(round: Round): Steps {
    const saved = this.#saved;
    const facts = this.#facts;
    yield* saved.asides.write(saved.record.lines);
    const changes = [...facts.unsaved].filter(([key]) => !saved.asides.protects(key));
    const keys = this.#keysToStore();
    const rows = this.#rows.takeChanges();
    const ends = this.#rows.takeEnds();
    const isRecordDue = changes.length > 0 || saved.isOutdated || keys !== saved.record.keys ||
      rows.size > 0 && saved.record.lines.size === 0;
    const record = isRecordDue ? { ...facts.recordWith(changes), keys } : saved.record;
    const values = this.#settings.onSave && this.#values();
    try {
      if (isRecordDue || rows.size > 0) yield* saved.write(record, rows);
    } catch (error) {
      if (!this.#storage.canList && rows.size + saved.rows.size === 0) throw error;
      yield* writeInParts(saved, record, rows, (cause, row) => this.#fail(round, cause, row));
    } finally {
      this.#rows.giveBack(rows);
    }
    if (saved.record === record) facts.noteSaved(changes);
    yield* saved.removeVoid();
    if (!round.failure) this.#reporter.resolved(this);
    const written = saved.takeWritten();
    if (written || ends.length > 0) this.#tabs.announce({ rows: written ?? [], ends });
    if (written && values) this.#reporter.tell("onSave", values);
  }

  /** The included facts, as they are being saved. */
  #values(): Fields {
    const tables = [...this.#rows.tables.values()].map((table) => [table, table.stored] as const);
    const values: (readonly [Fact, unknown])[] = [...this.#facts.seen, ...tables];
    return Object.fromEntries(
      values.filter(([, value]) => value !== UNSET).map(([fact, value]) => [fact.key, value]),
    );
  }
}

function ignoreReported(): void {}
