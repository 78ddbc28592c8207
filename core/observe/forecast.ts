import type { Requirement } from "../contract/requirement.ts";
import { catchRejection, isThenable } from "../graph/listener.ts";
import type { Instance } from "../system/instance.ts";
import { runtimeOf } from "../system/runtime.ts";
import type { AnySystem } from "./types.ts";

/** `undefined` where only starting the system can tell. */
type Verdict = boolean | undefined;

interface Asked {
  when(facts: object, derive: object): unknown;
  require: unknown;
  async?: boolean;
}

/** Whether a system that has not started would want a requirement of one of these types if it did. */
export function wouldWant(system: AnySystem, types: readonly string[]): Verdict {
  const runtime = runtimeOf(system);
  if (runtime.loading > 0) return;
  const names = types.map((type) => runtime.fullKey(type));
  const verdicts = [...runtime.instances.values()].flatMap((instance) =>
    Object.values(instance.module.constraints ?? {})
      .map((constraint) => ask(constraint as Asked, instance, names))
  );
  return verdicts.includes(true) || (verdicts.includes(undefined) ? undefined : false);
}

function ask({ when, require, async }: Asked, instance: Instance, names: string[]): Verdict {
  const { prefix, view, derive } = instance;
  const isNamed = (wanted: unknown) =>
    ([wanted].flat() as (Requirement | null)[])
      .some((each) => each && (names.includes(each.type) || names.includes(prefix + each.type)));
  if (typeof require === "object" && !isNamed(require)) return false;
  // Asking an async `when` may call a server.
  if (async || Object(when)[Symbol.toStringTag] === "AsyncFunction") return;
  try {
    const answer = when(view, derive);
    if (isThenable(answer)) return void catchRejection(answer, () => {});
    return !!answer && isNamed(typeof require === "function" ? require(view, derive) : require);
  } catch {
    // The first pass asks again, and reports what goes wrong.
  }
}
