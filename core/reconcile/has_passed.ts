import { change, type Node, read, reader, source } from "../graph/node.ts";
import { Moment } from "./changes/moment.ts";
import { review } from "./changes/review.ts";
import { asSomeoneElse } from "./changes/write.ts";
import type { Alarm, Scheduler } from "./passes/scheduler.ts";
import { atWallTime } from "./wall_time.ts";
import { Constraint } from "./wanting/constraint.ts";

/**
 * Says whether a time has come, and has the derivation, constraint or effect that asks run again
 * when it does. Its timer exists only while the system runs. Anywhere else it only compares.
 *
 * ```ts
 * import { hasPassed } from "@setpoint/core";
 *
 * const isStale = (facts: { fetchedAt: number }) => hasPassed(facts.fetchedAt + 60_000);
 * ```
 */
export function hasPassed(epochMs: number): boolean {
  const reconciler = (reader?.owner as { reconciler?: Scheduler } | undefined)?.reconciler;
  if (!reconciler) return Date.now() >= epochMs;
  const { clock } = reconciler;
  // A time that has passed is followed too: that tells a run's stamps from its flags.
  const passed = source("hasPassed", clock.now() >= epochMs, new Moment(epochMs));
  if (passed.value || !Number.isFinite(epochMs)) return read(passed);

  const alarm: Alarm = {
    at: epochMs,
    set: () =>
      atWallTime(clock, epochMs, () => {
        reconciler.removeAlarm(alarm);
        asSomeoneElse(() => arrive(passed));
      }),
  };
  passed.wake = () => reconciler.removeAlarm(alarm);
  reconciler.addAlarm(alarm);
  return read(passed);
}

/** T2: a time that comes is a change of an input, so it wakes what is parked. */
function arrive(passed: Node<boolean>): void {
  review();
  const followers = new Set<Node>([passed]);
  for (const node of followers) {
    for (let link = node.subs; link; link = link.nextSub) followers.add(link.sub as Node);
  }
  change(passed, true);
  review();
  for (const { owner } of followers) {
    if (!(owner instanceof Constraint)) continue;
    owner.inTurn(() => owner.emitted.forEach((work) => work.timeHasCome()));
  }
}
