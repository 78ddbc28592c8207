import { BrokenRule, check } from "../kit/mod.ts";
import { type Facts, INITIAL, KEYS, SIGNED, type Value } from "./program.ts";
import type { Attempt, Run } from "./run.ts";

/** One write, and what should have become of it. */
export interface Write {
  readonly key: string;
  readonly value: Value;
  readonly attempt: Attempt | undefined;
  /** `"open"` can still be undone. `"either"` is where the manual allows both. */
  fate: "open" | "final" | "undone" | "either" | "optimistic" | "unknown";
  /** Whether it made its own run's requirement unwanted. */
  claims?: boolean;
}

/** The model of undoing: a fact has the value of its latest write that was not taken back. */
export class Ledger {
  readonly #writes: Write[] = [];
  readonly #byKey = new Map<string, Write[]>();
  /** Signatures that a snapshot has brought back, which is a documented limit. */
  readonly #restored = new Set<Value>();

  /** Facts that have passed the check, with no write since. */
  #checked: Facts | undefined;

  /** A value for a signed fact, by which the next write can be found again. */
  get signature(): number {
    return this.#writes.length + 1;
  }

  add(key: string, value: Value, fate: Write["fate"], attempt?: Attempt): Write {
    const write: Write = { key, value, attempt, fate, claims: false };
    this.#writes.push(write);
    this.#stack(write);
    if (!attempt && fate === "final") this.#restored.add(value);
    return write;
  }

  /** Notes what time travel has put in a fact. Unlike a snapshot, it has no excuse. */
  adopt(key: string, value: Value): void {
    // C1: if a run in flight wrote that value, it still goes when that run is cancelled.
    const writes = this.#byKey.get(key) ?? [];
    const at = writes.findLastIndex((it) => it.fate === "open" && isSame(it.value, value));
    const fate = at < 0 ? "final" : SIGNED.includes(key as "draft") ? undefined : "unknown";
    if (fate) this.#stack({ key, value, attempt: undefined, fate, claims: false });
    else writes.length = at + 1;
  }

  #stack(write: Write): void {
    this.#checked = undefined;
    if (!this.#byKey.get(write.key)?.push(write)) this.#byKey.set(write.key, [write]);
  }

  /** The writes of a run, or of one attempt, whose fate is about to be decided. */
  #reopen(of: Run | Attempt): Write[] {
    this.#checked = undefined;
    return this.#writes.filter(({ attempt, fate }) =>
      fate === "open" && (attempt === of || attempt!.run === of)
    );
  }

  decide(of: Run | Attempt, fate: Write["fate"]): void {
    for (const write of this.#reopen(of)) write.fate = fate;
  }

  hasWritten(run: Run, key: string): boolean {
    return !!this.#byKey.get(key)?.some(({ attempt }) => attempt?.run === run);
  }

  /** R7: a run that fails for good keeps its writes, but for a claim that it never wrote again. */
  fail(run: Run): void {
    const writes = this.#reopen(run);
    for (const write of writes) {
      const { key, value } = write;
      const same = writes.filter((other) => other.key === key);
      const isLeft = same.every((other) => other.value === value);
      // T2 keeps the time of the next try.
      if (key === "dueAt" || SIGNED.includes(key as "draft")) write.fate = "final";
      else write.fate = isLeft && same.some(({ claims }) => claims) ? "undone" : "either";
    }
  }

  check(facts: Facts): void {
    if (facts === this.#checked) return;
    this.#checked = facts;
    for (const key of SIGNED) {
      const value = facts[key] as number;
      check(
        this.#writes[value - 1]?.fate !== "undone" || this.#restored.has(value),
        "R4, C1: a cancelled run's write is gone for good",
        () => `${key} is ${value}`,
      );
    }
    for (const key of KEYS) {
      if (this.#allows(key, facts[key])) continue;
      const writes = this.#byKey.get(key)?.map(({ value, fate }) => `${value} (${fate})`);
      throw new BrokenRule(
        "R4, R7: a fact has the value of its latest write that stands",
        `${key} is ${facts[key]} after ${writes?.join(", ")}`,
      );
    }
  }

  #allows(key: string, actual: Value): boolean {
    const writes = this.#byKey.get(key) ?? [];
    for (let i = writes.length - 1; i >= 0; i--) {
      const { value, fate } = writes[i];
      if (fate === "undone") continue;
      if (fate === "unknown" || isSame(value, actual)) return true;
      if (fate === "either" || fate === "optimistic") continue;
      // A rollback goes by values, so it cannot tell its own from an equal one that came later.
      i = writes.findLastIndex((it, at) =>
        at < i && it.fate === "optimistic" && it.value === value
      );
      if (i < 0) return false;
    }
    return isSame(INITIAL[key], actual);
  }
}

export function isSame(a: Value, b: Value): boolean {
  return a === b || typeof a === "object" && `${a}` === `${b}`;
}
