import { hashOf, sameValue } from "../../graph/mod.ts";
import type { KeySet, RunKeys, RunKeyStorage } from "../../store/mod.ts";
import { keyOf } from "../../task/mod.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Work } from "../requirements/work.ts";
import { isUndoable } from "../rules/cancelling.ts";

/** The idempotency key of a request, as it is stored. */
interface StoredKey {
  key: string;
  /** The stored facts that its constraint read. */
  facts: string[];
  /** The key of the batch that it was sent in. */
  batch?: string;
}

/** The key of one request whose outcome is not a known success. */
interface Entry {
  stored: StoredKey;
  /** What has the key now. Absent while a stored key waits for its requirement to be wanted. */
  work?: Work;
  /** Whether it came from storage, and has not been sent since. */
  isInherited?: boolean;
  /** The count of changes when the facts were last known to stand for this request. */
  since: number;
}

/**
 * The idempotency keys of one system's `"never"` runs, which outlast a reload.
 *
 * A key that is lost has a request carried out twice, and one that is kept too long has a new
 * request taken for an old one. So a key is kept while its requirement is wanted and unmet. While
 * that is not wanted, it lapses with the first change to a stored fact that its constraint read.
 */
export class RunKeyTable implements RunKeys {
  readonly #reconciler: Reconciler;
  readonly #storage: RunKeyStorage;
  /** By the hash of the requirement's id, since a payload may hold what must not be stored. */
  readonly #entries = new Map<string, Entry>();
  /** The keys that are done with, for as long as storage has them. */
  #spent = new Set<string>();
  /** For each fact, the count of changes as of its latest. */
  readonly #changedAt = new Map<string, number>();
  #changes = 0;
  /** The entries whose runs have begun in this pass. */
  readonly #begun: Entry[] = [];
  #mayLapse = false;

  constructor(reconciler: Reconciler, storage: RunKeyStorage) {
    this.#reconciler = reconciler;
    this.#storage = storage;
  }

  takeIn(json: unknown, storedFacts: KeySet, isLoad: boolean): void {
    const keys = keysIn(json);
    const entries = this.#entries;
    for (const [name, { work }] of entries) if (!work && !keys.has(name)) entries.delete(name);
    for (const [name, stored] of keys) {
      if (entries.has(name) || this.#spent.has(stored.key)) continue;
      // A migration may have renamed its facts, whose changes would then go unseen.
      const isLost = !stored.facts.some((fact) => storedFacts.has(fact));
      const since = isLost ? -1 : isLoad ? 0 : this.#changes;
      entries.set(name, { stored, isInherited: true, since });
      this.#mayLapse = true;
    }
  }

  noteChange(fact: string): void {
    this.#changedAt.set(fact, ++this.#changes);
    if (this.#entries.size === 0) return;
    this.#mayLapse = true;
    this.#reconciler.scheduler.schedule();
  }

  /** Gives a requirement that has become wanted its stored key, if it has one. */
  adopt(work: Work | undefined): void {
    const entry = this.#entryOf(work);
    if (!work || !entry?.isInherited || isUndoable(work.resolver?.spec ?? {})) return;
    entry.work = work;
    work.key = BigInt(`0x${entry.stored.key}`);
  }

  /** Notes the key that a requirement is about to be sent under, if stored facts can want it again. */
  add(work: Work): void {
    const key = keyOf([work], this.#reconciler.runtime.random);
    const constraint = work.requesters.find((requester) => !requester.isCaller);
    if (!constraint || this.#entryOf(work)?.stored.key === key) return;
    const read = [...constraint.inputs, ...constraint.listing].map((f) => (f.parent ?? f).key);
    const facts = [...new Set(read)].filter(this.#storage.isStored);
    if (facts.length === 0 && read.length > 0) return;
    this.#entries.set(hashOf(work.id), { stored: { key, facts }, work, since: this.#changes });
  }

  /** Notes a start, and saves which requirements its batch has. */
  started(work: Work | undefined): void {
    const entry = this.#entryOf(work);
    if (!work || entry?.work !== work) return;
    entry.isInherited = false;
    this.#begun.push(entry);
    const { resolver, works, idempotencyKey } = work.run!;
    if (!resolver.isBatched || entry.stored.batch === idempotencyKey) return;
    for (const member of works.map(this.#entryOf)) {
      if (member) member.stored = { ...member.stored, batch: idempotencyKey };
    }
    this.#storage.save();
  }

  /** The queued requirements that were sent in one batch with this one, whose key they share. */
  batchOf(work: Work): Work[] | undefined {
    const { isInherited, stored } = this.#entryOf(work) ?? {};
    if (!isInherited || !stored!.batch || !work.resolver!.isBatched) return;
    return [...this.#entries.values()].flatMap((entry) =>
      entry.stored.batch === stored!.batch && entry.work?.state === "queued" ? entry.work : []
    );
  }

  /** Forgets the key of a request that has succeeded. */
  met(id: string): void {
    if (this.#entries.size === 0 || !this.#entries.has(hashOf(id))) return;
    this.#spend(hashOf(id));
    this.#storage.saveSoon();
  }

  /** The next user's request is a new one, even if it looks the same. */
  reset(kept: string[]): void {
    for (const [name, { stored }] of this.#entries) {
      const isKept = stored.facts.length > 0 && stored.facts.every((fact) => kept.includes(fact));
      if (!isKept) this.#spend(name);
    }
  }

  /** Leaves a departing module's keys for the next one with its namespace. */
  release(prefix: string): void {
    this.collect();
    for (const entry of this.#entries.values()) {
      if (entry.work?.owner.scope.prefix !== prefix) continue;
      entry.work = undefined;
      entry.isInherited = true;
    }
  }

  /** Lets keys lapse, now that the constraints have seen the changes. */
  passEnded(): void {
    // What a run writes at its outset is a flag, and says nothing of how it went.
    for (const entry of this.#begun.splice(0)) entry.since = this.#changes;
    if (!this.#mayLapse || this.#reconciler.openConditions > 0) return;
    this.#mayLapse = false;
    this.collect();
    for (const [name, entry] of this.#entries) {
      if (!entry.work && this.#isOutdated(entry)) this.#spend(name);
    }
  }

  /** Takes in what has become of the requirements. */
  collect(): void {
    for (const [name, entry] of this.#entries) {
      const { work, stored } = entry;
      if (!work) continue;
      const isAlive = work.key === BigInt(`0x${stored.key}`) &&
        this.#reconciler.works.get(work.id) === work;
      if (isAlive) entry.since = work.wanted ? this.#changes : entry.since;
      else if (entry.isInherited) entry.work = undefined;
      else this.#spend(name);
    }
  }

  toStore(json: unknown, changed: KeySet): unknown {
    if (!this.#reconciler.runtime.isDestroyed) this.collect();
    const keys = keysIn(json);
    const spent = this.#spent;
    this.#spent = new Set([...keys.values()].map(({ key }) => key).filter((key) => spent.has(key)));
    const result = new Map(
      [...keys].filter(([, { key, facts }]) =>
        !spent.has(key) && !facts.some((fact) => changed.has(fact))
      ),
    );
    for (const [name, entry] of this.#entries) {
      if (this.#isOutdated(entry)) result.delete(name);
      else result.set(name, entry.stored);
    }
    if (sameValue(result, keys)) return json;
    return result.size > 0 ? Object.fromEntries(result) : undefined;
  }

  readonly #entryOf = (work: Work | undefined): Entry | undefined =>
    work && this.#entries.size > 0 ? this.#entries.get(hashOf(work.id)) : undefined;

  #isOutdated({ stored, since }: Entry): boolean {
    return stored.facts.some((fact) => (this.#changedAt.get(fact) ?? 0) > since);
  }

  #spend(name: string): void {
    this.#spent.add(this.#entries.get(name)!.stored.key);
    this.#entries.delete(name);
  }
}

/** The keys in a record's field. A damaged one cannot be sent, and spoils no other. */
function keysIn(json: unknown): Map<string, StoredKey> {
  const isKey = (text: unknown) => typeof text === "string" && /^[\da-f]{32}$/.test(text);
  return new Map(
    Object.entries(Object(json)).filter((entry): entry is [string, StoredKey] => {
      const { key, facts, batch = key } = Object(entry[1]);
      return isKey(key) && isKey(batch) && Array.isArray(facts);
    }),
  );
}
