import { applyFacts, byFullKey, type Runtime, runtimeOf, type UpdatePhase } from "../store/mod.ts";
import type { SystemView, WantedRequirement } from "../contract/mod.ts";
import { batch, change, read, review, source } from "../graph/mod.ts";
import { capture, type Edit, takeBack } from "./edit.ts";
import { observe, type Source } from "./source.ts";
import type { AnySystem, OptimisticState } from "./types.ts";

/** An edit that waits for a run to decide its fate. */
interface Update extends Edit {
  /** The type of requirement that it waits for. Absent once its fate is known. */
  type?: string;
  /** The requirement that it made wanted, or whose run it is bound to. */
  id?: string;
  isBound?: boolean;
  /** On a mirror, whether the hooks that now come are from before the worker saw it. */
  isAhead?: boolean;
  /** Confirms it or, given a failure, takes it back. */
  end(failure?: [error: unknown]): void;
  /** Makes its writes final, unless it can still be taken back. */
  closeIfDecided(): void;
}

/** Each system's updates, from the oldest that is undecided: those after it may need replaying. */
const logs = /* @__PURE__ */ new WeakMap<Runtime, Update[]>();

function openLog(runtime: Runtime): Update[] {
  const log: Update[] = [];
  const isFreeFor = ({ type, id, isAhead }: Update, wanted: WantedRequirement) => {
    const namespace = wanted.fromConstraint.split(".")[0];
    return !isAhead &&
      [type, type?.replace(`${namespace}.`, "")].includes(wanted.requirement.type) &&
      (id ?? wanted.id) === wanted.id;
  };
  const end = ({ id }: WantedRequirement, failure?: [unknown]) =>
    // Newest first, so that none is replayed only to be taken back.
    batch(() =>
      log.filter((u) => u.isBound && u.id === id).reverse().forEach((u) => u.end(failure))
    );
  const free = ({ id }: WantedRequirement) => {
    for (const update of log) if (update.id === id) update.id = update.isBound = undefined;
  };
  runtime.plugins.use({
    // Updates that each ask for a run of their own must not all be bound to the first that starts.
    onRequirementCreated(wanted) {
      const latest = log.findLast((update) => !update.isAhead);
      if (latest && isFreeFor(latest, wanted)) latest.id = wanted.id;
    },
    onResolverStart(_, wanted) {
      for (const update of log) {
        if (isFreeFor(update, wanted)) update.id = wanted.id, update.isBound = true;
      }
    },
    onRequirementCanceled: free,
    onResolverCancel: (_, wanted) => free(wanted),
    onResolverComplete: (_, wanted) => end(wanted),
    onResolverError: (_, wanted, error) => end(wanted, [error]),
  });
  logs.set(runtime, log);
  return log;
}

/** One component's optimistic updates. They are seen through to the end even if it unmounts. */
export interface Optimistic {
  mutate(edit: object): void;
  rollback(): void;
  /** A source for one field of the state, or for all of it. */
  state<V = OptimisticState>(field?: keyof OptimisticState): Source<V>;
}

/** `rest` is what follows the system in a hook's arguments, of which only the type is needed. */
export function createOptimistic(getSystem: () => AnySystem, rest: unknown[]): Optimistic {
  const type = rest.find((each) => typeof each === "string") ?? "";
  const state = source<OptimisticState>("optimistic", { isPending: false, error: null });
  const pending = new Set<Update>();
  /** With no type, nothing but `rollback` can fail an update, so the latest stays within its reach. */
  let undoable: Update | undefined;
  const publish = (error: unknown) =>
    change(state, { isPending: pending.size > 0, error: error as Error | null });

  function mutate(edit: object): void {
    const system = getSystem() as SystemView;
    const runtime = runtimeOf(system);
    const log = logs.get(runtime) ?? openLog(runtime);
    const apply = typeof edit === "function"
      ? edit as () => unknown
      : () => applyFacts(runtime, byFullKey(runtime, edit));
    const report = (error: unknown) => runtime.errors.reportThrown("listener", "mutate", error);

    function during<T>(phase: UpdatePhase, write: () => T): T {
      runtime.enter?.(phase);
      try {
        return write();
      } finally {
        runtime.enter?.();
      }
    }

    function end(failure?: [unknown]): void {
      if (!pending.delete(update) && !(failure && undoable === update)) return;
      update.type = undefined;
      if (failure) {
        undoable = undefined;
        const at = log.indexOf(update);
        during("rollback", () => takeBack(update, at < 0 ? [] : log.slice(at + 1), report));
        update.writes.clear();
      }
      const over = [update];
      while (log[0] && log[0].type === undefined) over.push(log.shift()!);
      // A replay opens an update's writes again, though it may have been confirmed.
      for (const each of failure ? [...over, ...log] : over) each.closeIfDecided();
      publish(failure?.[0] ?? state.value.error);
    }

    function closeIfDecided(): void {
      if (pending.has(update) || undoable === update) return;
      update.journal.commit();
      if (!log.includes(update)) update.releases.forEach((release) => release());
    }

    let update: Update;
    batch(() => {
      // What has become wanted so far is the previous update's doing.
      review();
      runtime.inTurn?.(() => update && (update.isAhead = false));
      const previous = undoable;
      const isAhead = !!runtime.inTurn;
      const captured = during(log[0] ? "further" : "first", () => capture(apply));
      log.push(
        update = { ...captured, type: runtime.fullKey(type), end, closeIfDecided, isAhead },
      );
      pending.add(update);
      if (!type) undoable = update;
      previous?.closeIfDecided();
      publish(null);
    });
    // An event that is sent right after this call is waited for too. Only `settle()` covers a worker,
    // but while it is pending it would take the errors that are meant to be thrown.
    const confirm = () => batch(end);
    Promise.resolve()
      .then(() => system.when(() => system.isSettled))
      .then(() => system.settle())
      .then(confirm, confirm);
  }

  return {
    mutate,
    rollback: () => batch(() => [undoable, ...pending].reverse().forEach((u) => u?.end([null]))),
    state: <V>(field?: keyof OptimisticState) =>
      observe(undefined, "optimistic", () => (field ? read(state)[field] : read(state)) as V),
  };
}
