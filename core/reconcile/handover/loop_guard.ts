import { stopLoop } from "../starting/loop_guard.ts";
import { hashOf, LOOP_LIMIT, loopError, type Suspect } from "../../graph/mod.ts";
import type { Reconciler } from "../reconciler.ts";
import { afterAnyWait, type Cancel } from "../../timer.ts";
import type { Work } from "../requirements/work.ts";

/** Keeps a visit that lasts for ever from growing without end. */
const MAX_KEYS = 10_000;

/**
 * Parks a requirement that starts too often on the same inputs. The runtime's own count begins afresh
 * after each real wait, and here every start follows one, for a commit. So this one leaves those out.
 *
 * A loop that waits for something else is slowed by the system. If a caller is waiting, it is
 * stopped all the same, unless its rounds are asked for, since the call would never end.
 */
export class CommitLoopGuard {
  readonly #reconciler: Reconciler;
  readonly #hasCaller: boolean;
  readonly #seen = new Set<string>();
  readonly #starts = new Map<string, Suspect & { waits: number }>();
  /** How often the system has waited for anything but a commit. */
  #waits = 0;
  #cancelProbe: Cancel | undefined;

  constructor(reconciler: Reconciler, hasCaller: boolean) {
    this.#reconciler = reconciler;
    this.#hasCaller = hasCaller;
  }

  /** A commit begins, or the visit ends. */
  pause(): void {
    this.#cancelProbe?.();
  }

  /** A commit has ended. */
  resume(): void {
    if (this.#starts.size === 0) return;
    this.#cancelProbe = afterAnyWait(this.#reconciler.runtime.clock, () => this.#waits++);
  }

  /** Counts a start, and says whether it was one too many. */
  stops(work: Work): boolean {
    const { id, cause, owner, resolver } = work;
    const [seen, starts, waits] = [this.#seen, this.#starts, this.#waits];
    if (seen.size + starts.size > MAX_KEYS) {
      seen.clear();
      starts.clear();
    }
    // Most requirements start once, so the inputs are not hashed for a first start.
    if (seen.size < seen.add(id).size) return false;
    if (owner.spec.every !== undefined || cause === "input") return false;

    const { inputs } = owner;
    const key = id + hashOf(inputs.map((fact) => fact.node.value));
    const before = starts.get(key);
    const mayGoOn = !this.#hasCaller || cause === "asked" || resolver!.spec.rateLimit;
    const count = (!before || mayGoOn && before.waits !== waits ? 1 : before.count) + 1;
    starts.set(key, { name: id, inputs, count, waits });
    if (count <= LOOP_LIMIT) return false;
    stopLoop(work, loopError("requirements", starts.values()));
    return true;
  }
}
