import type { OuterLimits, Outlook } from "./types.ts";
import { sourcesOf } from "../../graph/mod.ts";
import { workUnderWay } from "../../scheduler/mod.ts";
import { Moment } from "../time/moment.ts";
import { heldBy } from "../starting/start_queue.ts";
import type { Reconciler } from "../reconciler.ts";
import type { Work } from "../requirements/work.ts";

const ACTIVE: Outlook = { isActive: true, wakeAt: 0, isStorable: false, repeatsAt: Infinity };

export function outlookOf(reconciler: Reconciler, limits: OuterLimits): Outlook {
  const { works, runtime: { clock } } = reconciler;
  const busy = workUnderWay(reconciler.scheduler);
  const outlook = { isActive: false, wakeAt: Infinity, isStorable: true, repeatsAt: Infinity };
  let waiting = 0;
  for (const work of works.values()) {
    const { state, resolver } = work;
    let wakeAt = wakeAtOf(reconciler, work);
    if (!work.isBusy && wakeAt === undefined) {
      outlook.repeatsAt = Math.min(outlook.repeatsAt, work.wakeAt ?? Infinity);
      continue;
    }
    if (state === "collecting") wakeAt = clock.now() + (resolver!.spec.batch?.windowMs ?? 0);
    if (state === "queued") {
      // `Infinity` is for one that waits for other work.
      const ms = isHeldBack(work) ? Infinity : limitWaitOf(work);
      if (ms > 0) wakeAt = clock.now() + ms;
    }
    if (wakeAt === undefined && isReadyToStart(work)) {
      wakeAt = limits.blockedUntil(resolver!.id);
    }
    if (wakeAt === undefined) return ACTIVE;
    waiting++;
    outlook.wakeAt = Math.min(outlook.wakeAt, wakeAt);
    outlook.isStorable &&= state !== "collecting" && state !== "throttled";
  }
  // What is busy and is no requirement, such as an async `when`, is in flight.
  return waiting < busy || waiting > 0 && outlook.wakeAt === Infinity ? ACTIVE : outlook;
}

/** Whether only a gate, or `beforeRetry`, keeps a requirement's next attempt from beginning. */
export function isReadyToStart(work: Work): boolean {
  if (work.state === "retrying") return work.wakeAt === undefined;
  return work.state === "queued" && !isHeldBack(work) &&
    limitWaitOf(work) === 0;
}

/** When a requirement's debounce, throttling, retry delay or "retry-later" ends. */
export function wakeAtOf({ scheduler: { alarms } }: Reconciler, work: Work): number | undefined {
  if (work.isBusy) return work.wakeAt;
  for (const { at, cancel } of work.cancelRecovery ? alarms : []) {
    if (cancel === work.cancelRecovery) return at;
  }
}

/** When a requirement that is at rest runs again: by `every` or, if it is parked, by `hasPassed`. */
export function rerunAtOf({ runtime: { clock } }: Reconciler, work: Work): number | undefined {
  const { wakeAt = Infinity, parkedOn, owner: { node } } = work;
  let soonest = wakeAt;
  for (const { owner } of parkedOn && node ? sourcesOf(node) : []) {
    if (owner instanceof Moment && owner.at > clock.now()) soonest = Math.min(soonest, owner.at);
  }
  return soonest === Infinity ? undefined : soonest;
}

/** Whether a queued requirement is waiting for the constraints that it comes `after`. */
export function isHeldBack({ requesters }: Work): boolean {
  return requesters.every(heldBy);
}

/** How long until a requirement's resolver has room for another run. */
export function limitWaitOf({ resolver }: Work): number {
  return resolver!.limiter?.waitMs ?? 0;
}
