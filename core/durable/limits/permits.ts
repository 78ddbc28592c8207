import type { OuterLimits } from "../../reconcile/mod.ts";
import type { Head } from "../storage/format.ts";
import { type Patience, type PermitOwner, ResolverPermits } from "./resolver_permits.ts";
import type { SharedLimit } from "./shared_limit.ts";

/**
 * When an id that waits for a place is due in any case. Normally the index of waiting ids has it
 * loaded long before, but code that has no such limit does not read that index.
 */
const FALLBACK_MS = 300_000;

/** The places that one activation has under all the `limits`. */
export class Permits implements OuterLimits {
  readonly #owner: PermitOwner;
  readonly #byResolver = new Map<string, ResolverPermits>();

  constructor(limits: readonly SharedLimit[], owner: PermitOwner, waitsFor: Head["waitsFor"]) {
    this.#owner = owner;
    const waiting = new Map(Object.entries(waitsFor ?? {}));
    for (const limit of limits) {
      const { resolverId } = limit;
      this.#byResolver.set(resolverId, new ResolverPermits(limit, owner, waiting.get(resolverId)));
    }
  }

  /** Whether some request has had no answer yet. */
  get isAsking(): boolean {
    return [...this.#byResolver.values()].some(({ isAsking }) => isAsking);
  }

  /** The most urgent of the waits. */
  get patience(): Patience {
    const all = [...this.#byResolver.values()].map(({ patience }) => patience);
    if (all.includes("brief")) return "brief";
    return all.includes("long") ? "long" : "none";
  }

  of(resolverId: string): ResolverPermits | undefined {
    return this.#byResolver.get(resolverId);
  }

  has(resolverId: string): boolean {
    return this.#byResolver.has(resolverId);
  }

  blockedUntil(resolverId: string): number | undefined {
    if (!this.of(resolverId)?.isDenied) return;
    const { clock, holdMs } = this.#owner;
    return clock.now() + FALLBACK_MS + (Number.isFinite(holdMs) ? holdMs : 0);
  }

  /** The field of the head that puts the id in the index of those that wait. */
  waitsFor(): Head["waitsFor"] {
    const denied = [...this.#byResolver].filter(([, { isDenied }]) => isDenied);
    if (denied.length > 0) return Object.fromEntries(denied.map(([id, { since }]) => [id, since!]));
  }

  passEnded(hasWorkToStart: (resolverId: string) => boolean): void {
    for (const [id, permits] of this.#byResolver) permits.passEnded(() => hasWorkToStart(id));
  }

  async close(): Promise<void> {
    await Promise.all([...this.#byResolver.values()].map((permits) => permits.close()));
  }
}
