import { hashOf, sameValue } from "../../graph/mod.ts";
import type { RunKeys, RunKeyStorage } from "../../store/mod.ts";
import { keyOf } from "../../task/mod.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Work } from "../requirements/work.ts";
import { isUndoable } from "../rules/cancelling.ts";
import { idempotencyKeyOf } from "../running/context.ts";
import { keysIn, type StoredKey } from "./stored_keys.ts";

/** The key of one request whose outcome is not a known success. */
interface Entry {
  stored: StoredKey;
  /** What has the key now. Absent while a stored key waits for its requirement to be wanted. */
  work?: Work;
  /** Whether the key came from storage, and has not been sent since. */
  isInherited?: boolean;
  /** The count of changes when the facts were last known to stand for this request. */
  since: number;
}

/** The idempotency keys of one store's `"never"` runs, which outlast a reload. */
export interface KeyTable extends RunKeys {
  /** Notes the key that a requirement is about to be sent under, if stored facts can want it again. */
  add(work: Work, key: string): void;
  /** The queued requirements that were sent in one batch with this one, whose key they share. */
  batchOf(work: Work): Work[] | undefined;
}

/**
 * A key that is lost has a request carried out twice, and one that is kept too long has a new
 * request taken for an old one. So a key is kept while its requirement is wanted and unmet. While
 * that is not wanted, the key lapses with the first change to a stored fact that its constraint read.
 */
export function createKeyTable(reconciler: Reconciler, storage: RunKeyStorage): KeyTable {
  const { runtime, works } = reconciler;
  /** By the hash of the requirement's id, since a payload may hold what must not be stored. */
  const entries = new Map<string, Entry>();
  /** The keys that are done with, for as long as storage has them. */
  let spent = new Set<string>();
  /** For each fact, the count of changes as of its latest. */
  const changedAt = new Map<string, number>();
  let changes = 0;
  /** The entries whose runs have begun in this pass. */
  const begun: Entry[] = [];
  let mayLapse = false;

  const entryOf = ({ id }: { id: string }) =>
    entries.size > 0 ? entries.get(hashOf(id)) : undefined;
  const isOutdated = (entry: Entry) =>
    entry.stored.facts.some((fact) => (changedAt.get(fact) ?? 0) > entry.since);

  function spend(name: string): void {
    spent.add(entries.get(name)!.stored.key);
    entries.delete(name);
  }

  /** Takes in what has become of the requirements. */
  function collect(): void {
    for (const [name, entry] of entries) {
      const { work } = entry;
      if (!work) continue;
      const isAlive = works.get(work.id) === work && work.key && keyOf([work]) === entry.stored.key;
      if (isAlive) entry.since = work.wanted ? changes : entry.since;
      else if (entry.isInherited) entry.work = undefined;
      else spend(name);
    }
  }

  runtime.plugins.use({
    onRequirementCreated(info) {
      const entry = entryOf(info);
      const work = works.get(info.id);
      if (!entry?.isInherited || !work?.resolver || isUndoable(work.resolver)) return;
      entry.work = work;
      work.key = BigInt(`0x${entry.stored.key}`);
    },
    onResolverStart(_, info) {
      const entry = entryOf(info);
      const run = entry?.work?.run;
      if (!run) return;
      entry.isInherited = false;
      begun.push(entry);
      const batch = idempotencyKeyOf(run);
      if (!run.resolver.isBatched || entry.stored.batch === batch) return;
      for (const member of run.works.map(entryOf)) {
        if (member) member.stored = { ...member.stored, batch };
      }
      storage.save();
    },
    onRequirementMet(info) {
      if (!entryOf(info)) return;
      spend(hashOf(info.id));
      storage.saveSoon();
    },
    onReconcileEnd() {
      // What a run writes at its outset is a flag, and says nothing of how it went.
      for (const entry of begun.splice(0)) entry.since = changes;
      // A key may lapse once the constraints have seen the changes.
      if (!mayLapse || reconciler.openConditions > 0) return;
      mayLapse = false;
      collect();
      for (const [name, entry] of entries) {
        if (!entry.work && isOutdated(entry)) spend(name);
      }
    },
    // A departing module's keys are left for the next one with its namespace.
    onModuleUnregister(namespace) {
      collect();
      for (const entry of entries.values()) {
        if (entry.work?.owner.scope.instance.namespace !== namespace) continue;
        entry.work = undefined;
        entry.isInherited = true;
      }
    },
    // `destroy()` will end the runs before the last save.
    onStop: collect,
  });

  runtime.extensions.push({
    // The next user's request is a new one, even if it looks the same.
    onReset(kept) {
      for (const [name, { stored: { facts } }] of entries) {
        const isKept = facts.length > 0 && facts.every((key) => kept.has(runtime.facts.get(key)!));
        if (!isKept) spend(name);
      }
    },
  });

  return {
    add(work, key) {
      const constraint = work.requesters.find((requester) => !requester.caller);
      if (!constraint || entryOf(work)?.stored.key === key) return;
      const read = [...constraint.inputs, ...constraint.listing]
        .map((fact) => (fact.parent ?? fact).key);
      const facts = [...new Set(read)].filter(storage.isStored);
      if (facts.length === 0 && read.length > 0) return;
      entries.set(hashOf(work.id), { stored: { key, facts }, work, since: changes });
    },
    batchOf(work) {
      const entry = entryOf(work);
      if (!entry?.isInherited || !entry.stored.batch || !work.resolver!.isBatched) return;
      return [...entries.values()].flatMap(({ stored, work }) =>
        stored.batch === entry.stored.batch && work?.state === "queued" ? work : []
      );
    },
    takeIn(json, storedFacts, isLoad) {
      const keys = keysIn(json);
      for (const [name, entry] of entries) {
        if (!entry.work && !keys.has(name)) entries.delete(name);
      }
      for (const [name, stored] of keys) {
        if (entries.has(name) || spent.has(stored.key)) continue;
        // A migration may have renamed its facts, whose changes would then go unseen.
        const isLost = !stored.facts.some((fact) => storedFacts.has(fact));
        entries.set(name, { stored, isInherited: true, since: isLost ? -1 : isLoad ? 0 : changes });
        mayLapse = true;
      }
    },
    noteChange(fact) {
      changedAt.set(fact, ++changes);
      if (entries.size === 0) return;
      mayLapse = true;
      reconciler.scheduler.schedule();
    },
    toStore(json, changed) {
      if (!runtime.isDestroyed) collect();
      const keys = keysIn(json);
      spent = new Set([...keys.values()].map(({ key }) => key).filter((key) => spent.has(key)));
      const result = new Map(keys);
      for (const [name, { key, facts }] of keys) {
        if (spent.has(key) || facts.some((fact) => changed.has(fact))) result.delete(name);
      }
      for (const [name, entry] of entries) {
        if (isOutdated(entry)) result.delete(name);
        else result.set(name, entry.stored);
      }
      if (sameValue(result, keys)) return json;
      return result.size > 0 ? Object.fromEntries(result) : undefined;
    },
  };
}
