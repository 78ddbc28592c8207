import { type Expandable, identify, placeOf, reconcilerOf } from "../reconcile/mod.ts";
import type { Requirement, Target } from "../contract/mod.ts";
import { catchRejection, isThenable } from "../graph/mod.ts";
import type { ConstraintSpec } from "../module/mod.ts";
import { type Instance, runtimeOf } from "../store/mod.ts";
import type { AnySystem } from "./types.ts";

/** `undefined` where only starting the system can tell. */
type Verdict = boolean | undefined;

/** Whether a system that has not started would want one of these targets if it did. */
export function wouldWant(system: AnySystem, targets: readonly Target[]): Verdict {
  const runtime = runtimeOf(system);
  const reconciler = reconcilerOf(runtime)!;
  if (runtime.loading > 0) return;
  const names = targets.map((target) => {
    if (typeof target === "string") return runtime.fullKey(target);
    const [instance, requirement] = placeOf(reconciler, target);
    return instance && identify(instance, requirement).id;
  });
  return some([...runtime.instances.values()], (instance) => {
    const isNamed = (wanted: Requirement) =>
      [
        wanted.type,
        instance.prefix + wanted.type,
        identify(reconciler.scopeOf(instance), wanted).id,
      ]
        .some((name) => names.includes(name));
    const constraints = Object.values(instance.module.constraints ?? {});
    return some(constraints, (constraint) => ask(constraint as never, instance, isNamed));
  });
}

function ask(
  constraint: ConstraintSpec & { async?: boolean } | Expandable,
  instance: Instance,
  isNamed: (wanted: Requirement) => boolean,
): Verdict {
  const { view, derive } = instance;
  try {
    if ("expand" in constraint) {
      return some(constraint.expand(view, derive), (item) => ask(item, instance, isNamed));
    }
    const { when, require: wants, bind, async } = constraint;
    // Asking an async `when` may call a server.
    if (async || Object(when)[Symbol.toStringTag] === "AsyncFunction") return;
    const answer = when(view, derive);
    if (isThenable(answer)) return void catchRejection(answer, () => {});
    return !!answer && [typeof wants === "function" ? wants(view, derive) : wants].flat()
      .some((wanted) => wanted && isNamed({ ...wanted, ...bind?.(view), type: wanted.type }));
  } catch {
    // The first pass asks again, and reports what goes wrong.
  }
}

function some<Item>(items: Item[], test: (item: Item) => Verdict): Verdict {
  const verdicts = items.map(test);
  return verdicts.includes(true) || (verdicts.includes(undefined) ? undefined : false);
}
