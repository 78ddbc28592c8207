import { type Expandable, identify, placeOf, reconcilerOf } from "../reconcile/mod.ts";
import type { Requirement, Target } from "../contract/mod.ts";
import { catchRejection, isThenable } from "../graph/mod.ts";
import type { ConstraintSpec } from "../module/mod.ts";
import { type Instance, runtimeOf } from "../store/mod.ts";
import type { AnyStore } from "./types.ts";

/** `undefined` where only starting the store can tell. */
type Verdict = boolean | undefined;

/** Whether a store that has not started would want one of these targets if it did. */
export function wouldWant(store: AnyStore, targets: readonly Target[]): Verdict {
  const runtime = runtimeOf(store);
  const reconciler = reconcilerOf(runtime)!;
  if (runtime.loading > 0) return;
  const names = targets.map((target) => {
    if (typeof target === "string") return runtime.fullKey(target);
    const [instance, requirement] = placeOf(reconciler, target);
    return instance && identify(instance, requirement).id;
  });
  return some([...runtime.instances.values()], (instance) => {
    const isNamed = (wanted: Requirement) => {
      const { id } = identify(reconciler.scopeOf(instance), wanted);
      return [wanted.type, instance.prefix + wanted.type, id].some((name) => names.includes(name));
    };
    const constraints = Object.values(instance.module.constraints ?? {});
    return some(constraints, (constraint) => wouldEmit(constraint as never, instance, isNamed));
  });
}

function wouldEmit(
  constraint: ConstraintSpec & { async?: boolean } | Expandable,
  instance: Instance,
  isNamed: (wanted: Requirement) => boolean,
): Verdict {
  const { view, derive } = instance;
  try {
    if ("expand" in constraint) {
      return some(constraint.expand(view, derive), (item) => wouldEmit(item, instance, isNamed));
    }
    const { when, require: wants, bind, async } = constraint;
    // Asking an async `when` may call a server.
    if (async || Object(when)[Symbol.toStringTag] === "AsyncFunction") return;
    const holds = when(view, derive);
    if (isThenable(holds)) {
      catchRejection(holds, () => {});
      return;
    }
    return !!holds && [typeof wants === "function" ? wants(view, derive) : wants].flat()
      .some((wanted) => wanted && isNamed({ ...wanted, ...bind?.(view), type: wanted.type }));
  } catch {
    // The first pass asks again, and reports what goes wrong.
  }
}

function some<Item>(items: Item[], test: (item: Item) => Verdict): Verdict {
  const verdicts = items.map(test);
  return verdicts.includes(true) || (verdicts.includes(undefined) ? undefined : false);
}
