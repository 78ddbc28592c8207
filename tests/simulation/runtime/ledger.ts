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
  /** The write that it covers. */
  readonly below: Write | undefined;
  /** Whether it made its own run's requirement unwanted. */
  claims?: boolean;
}

/** The model of undoing: a fact has the value of its latest write that was not taken back. */
export class Ledger {
  readonly #writes: Write[] = [];
  readonly #tops = new Map<string, Write>();
  /** Signatures that a snapshot has brought back, which is a documented limit. */
  readonly #restored = new Set<Value>();

  /** Facts that have passed the check, with no write since. */
  #checked: Facts | undefined;

  /** Signatures begin above `base`, since undo can bring back those of an earlier guest. */
  constructor(readonly base: number) {}

  /** A value for a signed fact, by which the next write can be found again. */
  get signature(): number {
    return this.base + this.#writes.length + 1;
  }

  add(key: string, value: Value, fate: Write["fate"], attempt?: Attempt): Write {
    const write: Write = { key, value, attempt, fate, below: this.#tops.get(key), claims: false };
    this.#writes.push(write);
    this.#put(write);
    if (!attempt && fate === "final") this.#restored.add(value);
    return write;
  }

  /** Notes what undo or redo has put in a fact. C1: if a run wrote that, it goes when the run does. */
  adopt(key: string, value: Value): void {
    const open = this.#writes.findLast((it) =>
      it.key === key && it.fate === "open" && isSame(it.value, value)
    );
    // A rollback may still take back an optimistic value that redo has brought again.
    const isUpdate = this.#writes.some((it) =>
      it.key === key && it.fate === "optimistic" && it.value === value
    );
    if (open && isSigned(key)) this.#put(open);
    else {this.#put({
        key,
        value,
        attempt: undefined,
        fate: open || isUpdate ? "unknown" : "final",
        below: this.#tops.get(key),
      });}
  }

  /** Undo and redo may write the very value that a claim has put there, which then stays. */
  mayPin(): void {
    for (const key of this.#tops.keys()) {
      let write = this.#tops.get(key);
      while (write?.fate === "undone") write = write.below;
      if (write?.fate === "open" && !isSigned(key)) this.add(key, write.value, "either");
    }
  }

  #put(write: Write): void {
    this.#checked = undefined;
    this.#tops.set(write.key, write);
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
    return this.#writes.some((write) => write.key === key && write.attempt?.run === run);
  }

  /**
   * R7: a run that fails for good keeps its writes, but for a claim that it never wrote again.
   * `keepsTime` says that the runtime saw what its constraint made of the time that it wrote.
   */
  fail(run: Run, keepsTime: boolean, isClaimed: boolean): void {
    const writes = this.#reopen(run);
    const isVague = run.party.some(({ timed }) => timed) &&
      (!keepsTime || writes.some(({ key }) => key === "a" || key === "b"));
    for (const write of writes) {
      const { key, value } = write;
      const same = writes.filter((other) => other.key === key);
      const isLeft = same.every((other) => isSame(other.value, value));
      if (isSigned(key)) write.fate = "final";
      // T2 keeps the time of the next try, which it cannot tell from another number written with it.
      else if (typeof value === "number" && isVague) write.fate = "either";
      else if (key === "dueAt") write.fate = "final";
      else {write.fate = isClaimed && isLeft && same.some(({ claims }) => claims)
          ? "undone"
          : "either";}
    }
  }

  check(facts: Facts): void {
    if (facts === this.#checked) return;
    this.#checked = facts;
    for (const key of SIGNED) {
      const value = facts[key] as number;
      check(
        this.#writes[value - this.base - 1]?.fate !== "undone" || this.#restored.has(value),
        "R4, C1: a cancelled run's write is gone for good",
        () => `${key} is ${value}`,
      );
    }
    for (const key of KEYS) {
      if (this.#allows(key, facts[key])) continue;
      const writes = this.#writes.filter((it) => it.key === key).map(({ value, fate }) =>
        `${value} (${fate})`
      );
      throw new BrokenRule(
        "R4, R7: a fact has the value of its latest write that stands",
        `${key} is ${facts[key]} after ${writes.join(", ")}`,
      );
    }
  }

  #allows(key: string, actual: Value): boolean {
    let allowed: Value[] | undefined;
    let isCovered = false;
    for (let write = this.#tops.get(key); write; write = write.below) {
      const { value, fate } = write;
      // A rollback goes by values, so it takes an equal write that came later for its own.
      if (fate === "optimistic" && allowed?.includes(value)) isCovered = false;
      if (isCovered || fate === "undone") continue;
      if (fate === "unknown" || isSame(value, actual)) return true;
      (allowed ??= []).push(value);
      isCovered = fate === "open" || fate === "final";
    }
    return !isCovered && isSame(INITIAL[key], actual);
  }
}

function isSigned(key: string): boolean {
  return SIGNED.includes(key as "draft");
}

export function isSame(a: Value, b: Value): boolean {
  return a === b || typeof a === "object" && `${a}` === `${b}`;
}
