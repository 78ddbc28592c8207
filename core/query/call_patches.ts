import type { Target } from "./backend.ts";
import type { Cache } from "./cache.ts";
import type { Call } from "./call.ts";
import { checkTargets } from "./checking.ts";
import type { Entry } from "./entry.ts";
import type { Layer } from "./layers.ts";
import { withoutDuplicates } from "./overlap.ts";

/** A target or a patch, with the query that it means in this store. */
interface Found extends Omit<Target, "definition"> {
  readonly cache: Cache;
}

/** What one call does to the queries: the layers that it lays, and the entries that it makes stale. */
export class CallPatches {
  readonly #call: Call;
  /** Whether the call has failed before, so that the entries' data may have its change. */
  readonly #isRetry: boolean | undefined;
  /** The call's patches and what it is expected to invalidate, each with its layer. */
  readonly #laid = new Map<Found, Layer>();

  constructor(call: Call, isRetry: boolean | undefined) {
    this.#call = call;
    this.#isRetry = isRetry;
  }

  /** Shows the optimistic patches, and marks the entries whose reload is to wait for the call. */
  lay(onError: (error: unknown) => void): void {
    const call = this.#call;
    const { repeatable } = call.parent.options;
    for (const found of [...this.#forecast(), ...this.#ask("optimistic")]) {
      const { cache, only, change } = found;
      const layer: Layer = {
        call,
        order: call.order,
        change: change && this.#isRetry && !repeatable ? withoutDuplicates(change) : change,
        isRepeatable: change && repeatable,
        onError,
      };
      this.#laid.set(found, layer);
      if (!only) cache.sharedLayers.add(layer);
      // The patch has to be there if the entry's data arrives later.
      else if (change) cache.row(only[0]);
      for (const entry of cache.select({ only })) {
        entry.layers.add(layer);
        // A patch that throws has to do so while the call can still fail, even if nobody is looking.
        if (call.startedAt === Infinity) entry.layers.show();
        entry.touch();
      }
    }
  }

  /** Keeps the patches, or puts those of `updates` in their place, and makes the targets stale. */
  accept(result: unknown): void {
    const sender = this.#call.parent;
    this.lift(!sender.options.updates);
    const isDone = sender.guard(() => {
      for (const patch of this.#ask("updates", result)) {
        if (this.#counts(patch)) patch.cache.apply(patch);
      }
      this.#reload(this.#ask("invalidates", result));
      return true;
    });
    // Only the server can say what the patched entries hold now.
    if (!isDone || this.#isRetry) this.#reloadLaid();
  }

  /** Takes the patches off, and reloads what the server may have changed all the same. */
  giveUp(): void {
    this.lift();
    if (this.#call.startedAt < Infinity) this.#reloadLaid();
  }

  /** Takes the layers off. With `keepsPatches`, the patches become part of the entries' data. */
  lift(keepsPatches?: boolean): void {
    for (const [{ cache, only }, layer] of this.#laid) {
      cache.sharedLayers.delete(layer);
      if (keepsPatches && layer.change) layer.acceptedAt = cache.client.stamp();
      for (const entry of this.#select({ cache, only })) entry.endLayer(layer);
    }
  }

  #reloadLaid(): void {
    this.#call.parent.guard(() => this.#reload(this.#laid.keys()));
  }

  #reload(targets: Iterable<Found>): void {
    for (const target of targets) {
      for (const entry of this.#select(target)) entry.invalidateAfterCalls();
    }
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
  #ask(option: "optimistic" | "updates" | "invalidates", result?: unknown): Found[] {
    const { input, parent: { key, options, client, instance } } = this.#call;
    const given = options[option]?.(input, result) ?? [];
    const targets = checkTargets(
      `"${option}" of mutation "${key}"`,
      given,
      option !== "invalidates",
    );
    return targets.map(({ definition, only, test, change }) => {
      return { cache: client.find(definition, instance) as Cache, only, test, change };
    });
  }
}
