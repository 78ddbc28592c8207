import type { Selection, Target } from "./backend.ts";
import type { Cache } from "./cache.ts";
import type { Call } from "./call.ts";
import { invalidDefinition } from "./checking.ts";
import type { Entry } from "./entry.ts";
import type { Layer } from "./layers.ts";
import { withoutDuplicates } from "./overlap.ts";

/** A target or a patch, with the query that it means in this store. */
interface Found extends Selection, Pick<Target, "change"> {
  readonly cache: Cache;
}

/** The options of a mutation that name queries. */
type Option = "optimistic" | "updates" | "invalidates";

/** What one call does to the queries: the layers that it lays, and the entries that it makes stale. */
export class CallPatches {
  readonly #call: Call;
  /** Whether the call has failed before, so that the entries' data may have its change. */
  readonly #isInDoubt: boolean | undefined;
  /** The call's patches and what it is expected to invalidate, each with its layer. */
  readonly #laid: [Found, Layer][] = [];
  #isRehearsed = false;

  constructor(call: Call, isInDoubt: boolean | undefined) {
    this.#call = call;
    this.#isInDoubt = isInDoubt;
  }

  /** Shows the optimistic patches, and marks the entries whose reload is to wait for the call. */
  lay(): void {
    const call = this.#call;
    const { repeatable } = call.parent.options;
    const patches = this.#ask("optimistic");
    for (const found of [...this.#forecast(), ...patches]) {
      const { cache, only, change } = found;
      const layer: Layer = { call, order: call.order, change, isRepeatable: change && repeatable };
      if (change && this.#isInDoubt && !repeatable) layer.change = withoutDuplicates(change);
      this.#laid.push([found, layer]);
      if (!only) cache.sharedLayers.add(layer);
      // The patch has to be there if the entry's data arrives later.
      else if (change) cache.row(only[0]);
      for (const entry of cache.select({ only })) {
        entry.layers.add(layer);
        entry.touch();
      }
    }
  }

  /** Tries the patches once on the entries that nobody is looking at too, while the call can still fail. */
  rehearse(): void {
    if (this.#isRehearsed) return;
    this.#isRehearsed = true;
    for (const [found, { change }] of this.#laid) {
      if (change) { for (const entry of this.#select(found)) entry.peek(); }
    }
  }

  /** Keeps the patches, or puts those of `updates` in their place, and makes the targets stale. */
  accept(result: unknown): void {
    const { parent: sender } = this.#call;
    const updates = sender.options.updates && sender.guard(() => this.#ask("updates", result));
    this.#takeOff(!updates);
    let isComplete = !sender.options.updates || !!updates;
    for (const patch of updates ?? []) {
      const isApplied = sender.guard(() => {
        if (this.#counts(patch)) patch.cache.apply(patch as Found & Target);
        return true;
      });
      if (!isApplied) this.#reload(patch);
      isComplete &&= !!isApplied;
    }
    for (const target of sender.guard(() => this.#ask("invalidates", result)) ?? []) {
      this.#reload(target);
    }
    // Only the server can say what the patched entries hold now.
    if (!isComplete || this.#isInDoubt && !updates) this.#reloadAll();
  }

  /** Takes the patches off, and reloads what the server may have changed all the same. */
  giveUp(): void {
    this.lift();
    if (this.#call.startedAt < Infinity) this.#reloadAll();
  }

  /** Takes the patches off. */
  lift(): void {
    this.#takeOff(false);
  }

  #takeOff(keepsPatches: boolean): void {
    const acceptedAt = this.#call.parent.client.stamp();
    for (const [found, layer] of this.#laid) {
      found.cache.sharedLayers.delete(layer);
      if (keepsPatches && layer.change) layer.acceptedAt = acceptedAt;
      for (const entry of this.#select({ cache: found.cache, only: found.only })) {
        if (layer.acceptedAt) entry.accept(layer);
        else entry.lift(layer);
      }
    }
  }

  #reloadAll(): void {
    for (const [found] of this.#laid) this.#reload(found);
  }

  #reload(found: Found): void {
    this.#call.parent.guard(() => {
      for (const entry of this.#select(found)) entry.invalidateAfterCalls();
    });
  }

  /** Whether the query has not been reset since the call was sent. */
  #counts({ cache }: Found): boolean {
    return cache.resetAt < this.#call.sentAt;
  }

  #select(found: Found): Entry[] {
    return this.#counts(found) ? found.cache.select(found) : [];
  }

  /** What the call would invalidate. If that cannot be told without its result, it is everything. */
  #forecast(): Found[] {
    try {
      return this.#ask("invalidates");
    } catch {
      const tables = [...this.#call.parent.client.tables];
      return tables.filter(({ kind }) => kind !== "mutation").map((it) => ({ cache: it as Cache }));
    }
  }

  /** Calls one of the mutation's functions, and finds the queries that it names. */
  #ask(option: Option, result?: unknown): Found[] {
    const { input, parent: { key, options, client, instance } } = this.#call;
    const targets = (options[option]?.(input, result) ?? []) as never as Target[];
    const where = `"${option}" of mutation "${key}"`;
    if (!Array.isArray(targets)) throw invalidDefinition(where, "a list", targets);
    const wantsPatches = option !== "invalidates";
    return targets.map((target) => {
      if (!target?.definition || !!target.change !== wantsPatches) {
        throw invalidDefinition(where, wantsPatches ? "patches" : "queries or entries", target);
      }
      const { definition, only, test, change } = target;
      return { cache: client.find(definition, instance) as Cache, only, test, change };
    });
  }
}
