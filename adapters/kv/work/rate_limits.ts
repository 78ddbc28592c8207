import type { Resolver } from "../../../core/reconcile/resolver.ts";
import type { Runtime } from "../../../core/system/runtime.ts";
import type { Body } from "../store/format.ts";

/** The starts that still count towards a `rateLimit`, which would otherwise begin afresh at each load. */
export function startsOf(runtime: Runtime): Pick<Body, "starts"> {
  const { starter, clock } = runtime.reconciler;
  const entries = limited(runtime).map((resolver) => {
    const since = clock.now() - resolver.spec.rateLimit!.perMs!;
    const times = starter.stationOf(resolver).starts.filter((time) => time > since);
    return [resolver.id, times.sort((a, b) => a - b)] as const;
  }).filter(([, times]) => times.length > 0);
  return entries.length > 0 ? { starts: Object.fromEntries(entries) } : {};
}

export function restoreStarts(runtime: Runtime, { starts }: Body): void {
  for (const resolver of starts ? limited(runtime) : []) {
    const times = Object.hasOwn(starts!, resolver.id) ? starts![resolver.id] : [];
    const station = runtime.reconciler.starter.stationOf(resolver);
    for (const time of times.slice(-resolver.spec.rateLimit!.runs)) station.starts.push(time);
  }
}

function limited({ instances }: Runtime): Resolver[] {
  return [...instances.values()]
    .flatMap(({ resolvers }) => resolvers.filter(({ spec }) => spec.rateLimit));
}
