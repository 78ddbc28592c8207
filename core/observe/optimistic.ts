import type { StoreView } from "../contract/mod.ts";
import { batch, change, read, review, source } from "../graph/mod.ts";
import { applyFacts, byFullKey, runtimeOf } from "../store/mod.ts";
import { capture, takeBack } from "./edit.ts";
import { checkFeature } from "./features.ts";
import { remoteOf, type UpdatePhase } from "./remote.ts";
import { observe, type Source } from "./source.ts";
import type { AnyStore, OptimisticState } from "./types.ts";
import { type Update, updateLogOf } from "./update_log.ts";

/** One component's optimistic updates. They are seen through to the end even if it unmounts. */
export interface Optimistic {
  mutate(edit: object): void;
  rollback(): void;
  /** A source for one field of the state, or for all of it. */
  state<V = OptimisticState>(field?: keyof OptimisticState): Source<V>;
}

/** `rest` is what follows the store in a hook's arguments, of which only the type is needed. */
export function createOptimistic(getStore: () => AnyStore, rest: unknown[]): Optimistic {
  const type = rest.find((each) => typeof each === "string") ?? "";
  const state = source<OptimisticState>("optimistic", { isPending: false, error: null });
  const pending = new Set<Update>();
  /** With no type, only `rollback` can fail an update, so the latest one stays within its reach. */
  let undoable: Update | undefined;

  function checkedStore(): StoreView {
    const store = getStore();
    if (type) checkFeature(store, "withConstraints", `An optimistic update of "${type}"`);
    return store as StoreView;
  }

  function publish(error: unknown): void {
    change(state, { isPending: pending.size > 0, error: error as Error | null });
  }

  function mutate(edit: object): void {
    const store = checkedStore();
    const runtime = runtimeOf(store);
    const remote = remoteOf(runtime);
    const log = updateLogOf(runtime);
    const apply = typeof edit === "function"
      ? edit as () => unknown
      : () => applyFacts(runtime, byFullKey(runtime, edit));
    const report = (error: unknown) => runtime.errors.reportThrown("listener", "mutate", error);
    let update: Update;

    function during<T>(phase: UpdatePhase, write: () => T): T {
      remote?.setPhase(phase);
      try {
        return write();
      } finally {
        remote?.setPhase(undefined);
      }
    }

    function end(failure?: { error: unknown }): void {
      const wasPending = pending.delete(update);
      if (!wasPending && !(failure && undoable === update)) return;
      update.type = undefined;
      if (failure) {
        undoable = undefined;
        const later = log.includes(update) ? log.slice(log.indexOf(update) + 1) : [];
        during("rollback", () => takeBack(update, later, report));
        update.writes.clear();
      }
      const decided = [update];
      while (log[0] && log[0].type === undefined) decided.push(log.shift()!);
      // A replay opens an update's writes again, though it may have been confirmed.
      for (const each of failure ? [...decided, ...log] : decided) each.commitIfDecided();
      publish(failure?.error ?? state.value.error);
    }

    function commitIfDecided(): void {
      if (pending.has(update) || undoable === update) return;
      update.journal.commit();
      if (!log.includes(update)) update.releases.forEach((release) => release());
    }

    batch(() => {
      // What has become wanted so far was caused by the previous update.
      review();
      remote?.whenCaughtUp(() => {
        if (update) update.isAhead = false;
      });
      const previous = undoable;
      const captured = during(log[0] ? "further" : "first", () => capture(apply));
      update = {
        ...captured,
        type: runtime.fullKey(type),
        end,
        commitIfDecided,
        isAhead: !!remote,
      };
      log.push(update);
      pending.add(update);
      if (!type) undoable = update;
      previous?.commitIfDecided();
      publish(null);
    });
    // An event that is sent right after this call is waited for too. Only `settle()` covers a worker,
    // but a pending `settle()` would take the errors that are meant to be thrown, so it comes last.
    const confirm = () => batch(end);
    Promise.resolve()
      .then(() => store.when(() => store.isSettled))
      .then(() => store.settle())
      .then(confirm, confirm);
  }

  function rollback(): void {
    const newestFirst = [undoable, ...pending].reverse();
    batch(() => newestFirst.forEach((update) => update?.end({ error: null })));
  }

  // A Lit element may be given its store only later.
  if (getStore()) checkedStore();
  return {
    mutate,
    rollback,
    state: <V>(field?: keyof OptimisticState) =>
      observe(undefined, "optimistic", () => (field ? read(state)[field] : read(state)) as V),
  };
}
