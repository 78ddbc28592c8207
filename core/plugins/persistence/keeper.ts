import { reconcilerOf } from "../../reconcile/mod.ts";
import { hasRows } from "../../collection/mod.ts";
import type { Fact, Tap } from "../../graph/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import { Archive, attempt } from "./archive.ts";
import { entriesAmong, entryKey, mergeEntries } from "./entries.ts";
import { fittingEntries, KeptFacts, valueFor } from "./kept_facts.ts";
import { isIncluded, type Settings } from "./options.ts";
import { type Line, lineOf, parseRecord, recordOf, type StoredRecord, valueOf } from "./record.ts";
import type { Reporter } from "./reporter.ts";
import { RunKeys } from "./run_keys.ts";
import { SaveTimer } from "./save_timer.ts";
import { Slot, type Steps } from "./slot.ts";
import { connectTabs, type Merge, RACE_MS, repair, type Tabs } from "./tabs.ts";
import type { PersistenceStorage } from "./types.ts";

/** Loads and saves one system. All that touches storage runs in the slot's turns. */
export class Keeper {
  readonly keys: RunKeys;
  readonly #runtime: Runtime;
  readonly #settings: Settings;
  readonly #reporter: Reporter;
  readonly #slot: Slot;
  readonly #facts: KeptFacts;
  readonly #archive: Archive;
  readonly #timer: SaveTimer;
  /** The line of each collection as this system last saved it. While storage has that, nothing needs merging. */
  readonly #saved = new Map<string, Line>();
  #tabs: Tabs | undefined;
  /** `"locked"` follows a failed load: facts that began as defaults must not replace stored ones. */
  #state: "loading" | "loaded" | "locked" = "loading";
  /** A save whose turn has not come, and which so takes in any further change. */
  #nextSave: { done?: Promise<void> } | undefined;

  constructor(
    runtime: Runtime,
    settings: Settings,
    reporter: Reporter,
    storage: PersistenceStorage,
  ) {
    this.#runtime = runtime;
    this.#settings = settings;
    this.#reporter = reporter;
    this.#slot = Slot.join(storage, settings.key, this.#hear);
    this.#facts = new KeptFacts(runtime, settings, reporter);
    this.keys = new RunKeys(reconcilerOf(runtime)!, (key) => isIncluded(settings, key));
    this.#archive = new Archive(runtime, settings, reporter, this.#slot);
    this.#timer = new SaveTimer(runtime.clock, settings.debounce, this.save);
    if (settings.syncTabs) this.#tabs = connectTabs(storage, settings.key, this.#hear);
    for (const namespace of runtime.instances.keys()) this.#facts.follow(namespace);
    runtime.taps.push(this.#tap);
  }

  load(): Promise<void> | undefined {
    return this.#slot.run(this.#load(), (error) => {
      this.#state = "locked";
      this.#timer.cancel();
      this.#facts.endLoad();
      this.#reporter.loadFailed(error);
    });
  }

  /** Gives a module that is registered late the facts that were kept for it. */
  addModule(namespace: string): void {
    const facts = this.#facts.follow(namespace);
    if (this.#state !== "loaded") return;
    this.#archive.splitModules();
    this.#restore(facts, this.#latestLine);
    if (this.#archive.needsWriting) this.#timer.changed();
  }

  readonly save = (): Promise<void> | undefined => {
    this.#timer.cancel();
    if (this.#nextSave) return this.#nextSave.done;
    const next: { done?: Promise<void> } = this.#nextSave = {};
    return next.done = this.#slot.run(this.#save(), this.#saveFailed);
  };

  saveSoon(): void {
    if (this.#state === "loaded") this.#timer.changed();
  }

  /** Saves for the last time. */
  close(): Promise<void> | undefined {
    const { taps } = this.#runtime;
    taps.splice(taps.indexOf(this.#tap), 1);
    this.#timer.close();
    return this.#slot.run(this.#saveAndLeave(), this.#saveFailed);
  }

  readonly #tap: Tap = (fact) => {
    if (this.#state === "locked" || !this.#facts.hasChanged(fact)) return;
    this.keys.changed((fact.parent ?? fact).key);
    this.saveSoon();
  };

  readonly #hear = (text?: string): void => {
    if (this.#tabs) this.#slot.run(this.#sync(text), this.#saveFailed);
  };

  readonly #saveFailed = (error: unknown): void => this.#reporter.saveFailed(error, this);

  *#load(): Steps {
    const archive = this.#archive;
    yield* this.#slot.read();
    yield* archive.refresh();
    const all = this.#facts.all;
    const unwritten = new Set(this.#facts.endLoad());
    const { pending } = this.#facts;
    this.#state = "loaded";
    this.keys.inherit(archive.record, true);
    const storedLine = (key: string) => archive.record.lines.get(key);
    // What is about to be replaced is checked too, so that a misfit is kept aside first.
    this.#decode(all.filter((fact) => !unwritten.has(fact) || pending.has(fact.key)), storedLine);
    this.#restore([...unwritten], this.#latestLine);
    if (archive.needsWriting || pending.size > 0) this.save();
  }

  *#save(): Steps {
    const archive = this.#archive;
    const facts = this.#facts;
    this.#nextSave = undefined;
    if (this.#state !== "loaded") return;
    facts.collect();
    if (facts.pending.size === 0 && !archive.needsWriting && !this.#hasNewKeys) return;
    // Reading first keeps what others have saved. It costs an async storage a round trip, though.
    if (!this.#slot.isAsync || this.#tabs && !this.#timer.isUrgent) yield* this.#slot.read();
    yield* this.#takeIn();
    yield* archive.copyAside();

    const changes = [...facts.pending].filter(([key]) => !archive.isProtected(key));
    if (changes.length === 0 && !archive.isOutdated && !this.#hasNewKeys) return;
    const values = facts.values();
    const wrote = yield* archive.write(this.#recordWith(changes));
    for (const [key, line] of changes) {
      if (facts.pending.get(key) !== line) continue;
      facts.pending.delete(key);
      if (facts.pendingEntries.delete(key)) this.#saved.set(key, line);
    }
    this.#reporter.resolved(this);
    if (!wrote) return;
    this.#tabs?.announce();
    for (const hear of this.#slot.users) if (hear !== this.#hear) hear();
    this.#reporter.tell("onSave", values);
  }

  #recordWith(changes: [key: string, line: Line][]): StoredRecord {
    const { record } = this.#archive;
    const lines = new Map(record.lines);
    const changedAt = new Map(record.changedAt);
    const now = this.#runtime.clock.now();
    const stamp = (key: string) => changedAt.set(key, Math.max(now, (changedAt.get(key) ?? 0) + 1));
    // An entry's time is of no use once its race is over.
    for (const table of this.#tables) {
      for (
        const key of entriesAmong(changedAt.keys(), table).map((name) => entryKey(table, name))
      ) {
        if (changedAt.get(key)! <= now - RACE_MS) changedAt.delete(key);
      }
    }
    for (const [key] of changes) {
      const line = this.#latestLine(key);
      if (line === (lines.get(key) ?? "")) continue;
      if (line) lines.set(key, line);
      else lines.delete(key);
      if (!this.#tabs) continue;
      stamp(key);
      for (const name of this.#facts.pendingEntries.get(key) ?? []) stamp(entryKey(key, name));
    }
    // What `init` gave is stored too, as it may be an id. It replaces nothing, and has no time.
    for (const fact of this.#facts.all) {
      const line = !lines.has(fact.key) && this.#facts.lineOf(fact);
      if (line) lines.set(fact.key, line);
    }
    return { ...record, lines, changedAt, keys: this.#keysToStore };
  }

  get #keysToStore(): StoredRecord["keys"] {
    if (!this.#runtime.isDestroyed) this.keys.collect();
    return this.keys.over(this.#archive.record.keys, this.#facts.pending);
  }

  get #hasNewKeys(): boolean {
    return this.#keysToStore !== this.#archive.record.keys;
  }

  *#sync(heard: string | undefined): Steps {
    if (this.#state !== "loaded" || this.#runtime.isDestroyed) return;
    // The record was removed, and what comes after it owes nothing to what came before.
    if (heard === "") this.#archive.record.changedAt.clear();
    yield* this.#slot.read();
    yield* this.#takeIn(heard ? attempt(() => parseRecord(heard, () => recordOf(0))) : undefined);
    if (this.#archive.isOutdated) this.save();
  }

  /** Takes in the slot's text and, with `syncTabs`, applies what other tabs have changed. */
  *#takeIn(heard?: StoredRecord): Steps {
    const archive = this.#archive;
    const facts = this.#facts;
    const before = { ...archive.record, lines: new Map(archive.record.lines) };
    yield* archive.refresh();
    if (!this.#tabs) return;
    const { record } = archive;
    const now = this.#runtime.clock.now();
    // The tab that wrote what was heard may have closed, and so cannot repair its own loss.
    for (const other of [before, heard]) {
      if (other && repair(record, other, now, this.#tables, this.#merge)) archive.isOutdated = true;
    }
    this.keys.inherit(record);
    facts.collect();
    const changed = facts.all.filter((fact) => {
      const line = record.lines.get(fact.key);
      const isOverruled = facts.pending.has(fact.key) && !facts.pendingEntries.has(fact.key);
      return line !== before.lines.get(fact.key) && !isOverruled && line !== facts.lineOf(fact);
    });
    this.#restore(changed, this.#latestLine);
  }

  get #tables(): string[] {
    return this.#facts.all.filter(hasRows).map((fact) => fact.key);
  }

  /** A fact's stored line, with what this system has yet to save. */
  readonly #latestLine = (key: string): Line | undefined => {
    const stored = this.#archive.record.lines.get(key);
    const own = this.#facts.pending.get(key);
    const named = this.#facts.pendingEntries.get(key);
    if (own === undefined || !named || stored === this.#saved.get(key)) return own ?? stored;
    return this.#merge(key, stored, own, named);
  };

  readonly #merge: Merge = (key, base, other, named) => {
    const runtime = this.#runtime;
    const fact = runtime.facts.get(key);
    // A module that has gone has left no schema to ask.
    const read = (line = "") =>
      fact ? fittingEntries(runtime, fact, line) : attempt(() => valueOf(line));
    const [from, to] = [read(base), read(other)];
    const canMerge = from instanceof Map && to instanceof Map;
    return canMerge ? lineOf(key, mergeEntries(from, to, named)) : other;
  };

  #restore(facts: Fact[], lineOf: (key: string) => Line | undefined): void {
    for (const { key } of facts) this.#saved.delete(key);
    this.#facts.apply(this.#decode(facts, lineOf));
  }

  #decode(facts: Fact[], lineOf: (key: string) => Line | undefined): Map<Fact, unknown> {
    const values = new Map<Fact, unknown>();
    for (const fact of facts) {
      const line = lineOf(fact.key);
      try {
        if (line) values.set(fact, valueFor(this.#runtime, fact, line));
      } catch (error) {
        this.#archive.reject(fact.key, line!, error);
        const rest = hasRows(fact) && fittingEntries(this.#runtime, fact, line!);
        if (rest) values.set(fact, rest);
      }
    }
    return values;
  }

  *#saveAndLeave(): Steps {
    try {
      yield* this.#save();
    } finally {
      this.#slot.leave(this.#hear);
      this.#tabs?.close();
      this.#tabs = undefined;
    }
  }
}
