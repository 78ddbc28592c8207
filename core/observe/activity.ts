import type { Target } from "../contract/mod.ts";
import { sameValue } from "../graph/mod.ts";
import { IDLE, type StatusPlugin } from "../reconcile/mod.ts";
import { after, type Cancel } from "../timer.ts";
import { runtimeOf } from "../store/mod.ts";
import { observe, sentOnce, type Source } from "./source.ts";
import type { AnySystem, InspectOptions, InspectState, OneOrMany, StatusOwner } from "./types.ts";
import { keyedSource } from "./values.ts";

/** Inspection is built anew after every pass, and most passes change nothing in it. */
function observeData<V>(
  system: AnySystem,
  name: string,
  compute: (from: AnySystem) => V,
): Source<V> {
  let last: V;
  // With `{}` in place of a missing system, the error says that one was expected.
  return observe(system ?? {}, name, (from) => {
    const next = compute(from);
    return sameValue(last, next) ? last : last = next;
  });
}

/** A source for what the system wants and is doing. */
export function inspectSource(system: AnySystem, options?: InspectOptions): Source<InspectState> {
  const source = observeData(system, "inspect", (from) => {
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
  return options?.throttleMs ? throttled(system, source, options.throttleMs) : source;
}

/** Tells of the first change at once, then of the latest at most every `ms`. */
function throttled<V>(system: AnySystem, source: Source<V>, ms: number): Source<V> {
  const runtime = runtimeOf(system);
  const { clock } = runtime;
  let toldAt = -Infinity;
  return {
    ...source,
    subscribe(listener) {
      let cancel: Cancel | undefined;
      const tell = () => {
        cancel = undefined;
        toldAt = clock.now();
        listener();
      };
      const stop = source.subscribe(() => {
        const wait = Math.min(toldAt + ms - clock.now(), ms);
        cancel ??= wait > 0 ? after(clock, wait, tell) : void tell();
      });
      return runtime.own(() => (cancel?.(), stop()));
    },
  };
}

/** A source for all constraints, or for the one with that id, which is `null` if there is none. */
export function constraintSource<V>(system: AnySystem, id?: string): Source<V> {
  return observeData(system, "constraints", (from) => {
    const { constraints } = from.inspect();
    if (!id) return constraints as V;
    return (constraints.find((each) => each.id === runtimeOf(system).fullKey(id)) ?? null) as V;
  });
}

/** A source for the text of `explain`. */
export function explainSource(system: AnySystem, target: Target): Source<string | null> {
  return keyedSource(system ?? {}, target, (key: Target, from) => from.explain(key as never));
}

/** The `status` function of a system or a status plugin. */
function statusReaderOf(owner: StatusOwner): (target: never) => unknown {
  return (owner as StatusPlugin)?.getStatus ?? (runtimeOf(owner), (owner as AnySystem).status);
}

/** A source for the status of one requirement or one type, or for an object of several types. */
export function statusSource<V>(owner: StatusOwner, targets: OneOrMany<Target>): Source<V> {
  // With no system to end it, a subscription hears that `destroy()` has cancelled the runs.
  const sourceOf = (statusOf: (target: never) => unknown) =>
    keyedSource<V, Target>(undefined, targets, (target) => statusOf(target as never));
  const source = sourceOf(statusReaderOf(owner));
  // The server had settled, or had never started.
  return { ...source, owner, sent: sentOnce(() => sourceOf(() => IDLE).get(), source.get) };
}
