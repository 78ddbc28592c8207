import type { Resolver } from "../resolver.ts";
import type { SavedState, SystemParts } from "./types.ts";

/** The starts that still count towards a `rateLimit`, which each load would otherwise forget. */
export function exportStarts(system: SystemParts): Pick<SavedState, "starts"> {
  const { clock } = system.reconciler.runtime;
  const entries = rateLimited(system).map((resolver) => {
    const since = clock.now() - resolver.spec.rateLimit!.perMs!;
    const times = resolver.limiter!.starts.filter((time) => time > since);
    return [resolver.id, times.sort((a, b) => a - b)] as const;
  }).filter(([, times]) => times.length > 0);
  return entries.length > 0 ? { starts: Object.fromEntries(entries) } : {};
}

export function importStarts(system: SystemParts, { starts }: SavedState): void {
  if (!starts) return;
  for (const resolver of rateLimited(system)) {
    const times = Object.hasOwn(starts, resolver.id) ? starts[resolver.id] : [];
    const { starts: counted } = resolver.limiter!;
    for (const time of times.slice(-resolver.spec.rateLimit!.runs)) counted.push(time);
  }
}

function rateLimited(system: SystemParts): Resolver[] {
  return system.resolvers().filter(({ spec }) => spec.rateLimit);
}
