import type { Target } from "../contract/mod.ts";
import { sameValue } from "../graph/mod.ts";
import { IDLE } from "../reconcile/mod.ts";
import { after, type Cancel } from "../timer.ts";
import { runtimeOf } from "../store/mod.ts";
import { checkFeature } from "./features.ts";
import { HydratingSource, observeStore } from "./server_copy.ts";
import { forwardTo, type Source } from "./source.ts";
import type { Inspectable, InspectOptions, InspectState, OneOrMany, StatusOwner } from "./types.ts";
import { namesOf, pick } from "./values.ts";

/** Inspection is built anew after every pass, and most passes change nothing in it. */
function observeInspection<V>(
  store: Inspectable,
  hook: string,
  compute: (from: Inspectable) => V,
): Source<V> {
  checkFeature(store, "withInspection", hook);
  let last: V;
  return observeStore(store, hook, (from) => {
    const next = compute(from);
    if (!sameValue(last, next)) last = next;
    return last;
  });
}

/** A source for what the store wants and is doing. */
export function inspectSource(store: Inspectable, options?: InspectOptions): Source<InspectState> {
  const source = observeInspection(store, "useInspect()", (from) => {
    const inspection = from.inspect();
    const { isSettled } = from;
    return {
      ...inspection,
      isSettled,
      isWorking: !isSettled,
      hasUnmet: inspection.unmet.length > 0,
      hasInflight: inspection.inflight.length > 0,
    };
  });
  return options?.throttleMs ? throttled(store, source, options.throttleMs) : source;
}

/** Notifies of the first change at once, then of the latest at most every `ms`. */
function throttled<V>(store: Inspectable, source: Source<V>, ms: number): Source<V> {
  const runtime = runtimeOf(store);
  const { clock } = runtime;
  let notifiedAt = -Infinity;
  return {
    ...forwardTo(source),
    subscribe(listener) {
      let cancel: Cancel | undefined;
      function notify(): void {
        cancel = undefined;
        notifiedAt = clock.now();
        listener();
      }
      const stop = source.subscribe(() => {
        if (cancel) return;
        const wait = Math.min(notifiedAt + ms - clock.now(), ms);
        if (wait > 0) cancel = after(clock, wait, notify);
        else notify();
      });
      return runtime.addCleanup(() => {
        cancel?.();
        stop();
      });
    },
  };
}

/** A source for all constraints, or for the one with that id, which is `null` if there is none. */
export function constraintSource<V>(store: Inspectable, id?: string): Source<V> {
  return observeInspection(store, "useConstraintStatus()", (from) => {
    const { constraints } = from.inspect();
    if (!id) return constraints as V;
    return (constraints.find((each) => each.id === runtimeOf(store).fullKey(id)) ?? null) as V;
  });
}

/** A source for the text of `explain`. */
export function explainSource(store: Inspectable, target: Target): Source<string | null> {
  return observeInspection(
    store,
    "useExplain()",
    (from) => pick<string | null, Target>(target, (each) => from.explain(each as never)),
  );
}

/** The `status` function of a store or a status plugin. */
function statusReaderOf(owner: StatusOwner): (target: never) => unknown {
  if (owner && "getStatus" in owner) return owner.getStatus;
  checkFeature(owner, "withConstraints", "A hook for a requirement's status");
  return owner.status;
}

/** A source for the status of one requirement or one type, or for an object of several types. */
export function statusSource<V>(owner: StatusOwner, targets: OneOrMany<Target>): Source<V> {
  return new StatusSource(owner, targets);
}

class StatusSource<V> extends HydratingSource<V> {
  readonly #targets: OneOrMany<Target>;
  readonly #statusOf: (target: Target) => unknown;

  constructor(owner: StatusOwner, targets: OneOrMany<Target>) {
    // With no store to end it, a subscription sees that `destroy()` has cancelled the runs.
    super(undefined, namesOf(targets));
    this.owner = owner;
    this.#targets = targets;
    this.#statusOf = statusReaderOf(owner) as (target: Target) => unknown;
  }

  compute(): V {
    return pick(this.#targets, this.#statusOf);
  }

  /** The server had settled, or had never started. */
  protected computeSent(): V {
    return pick(this.#targets, () => IDLE);
  }
}
