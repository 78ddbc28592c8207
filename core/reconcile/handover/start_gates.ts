import type { Reconciler } from "../reconciler.ts";

/**
 * Says whether a requirement that is next in line may start now. One that is refused stays queued,
 * and is asked about again in each pass, so a gate has to schedule a pass when its answer changes.
 */
export type StartGate = (id: string, resolverId: string) => boolean;

/** Adds a gate. A start needs every gate's consent, and the first to refuse is the last asked. */
export function gateStarts(reconciler: Reconciler, gate: StartGate): void {
  const earlier = reconciler.mayStart;
  reconciler.mayStart = (work) => earlier?.(work) !== false && gate(work.id, work.resolver!.id);
}
