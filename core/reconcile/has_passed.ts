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
  const isOver = clock.now() >= epochMs;
  // A time that has passed is followed too: that tells a run's stamps from its flags.
  if (isOver || !Number.isFinite(epochMs)) return read(sourceFor(epochMs, isOver));
  const times = awaited.get(reconciler) ?? new Map<number, Node<boolean>>();
  awaited.set(reconciler, times);
  return read(times.get(epochMs) ?? awaitTime(reconciler, times, epochMs));
}

/** All who wait for one time follow one source, and so hear of it together. */
const awaited = /* @__PURE__ */ new WeakMap<Scheduler, Map<number, Node<boolean>>>();

function sourceFor(at: number, isOver: boolean): Node<boolean> {
  return source("hasPassed", isOver, new Moment(at));
}

function awaitTime(host: Scheduler, times: Map<number, Node<boolean>>, at: number): Node<boolean> {
  const passed = sourceFor(at, false);
  const forget = passed.wake = () => {
    if (times.get(at) === passed) times.delete(at);
    host.removeAlarm(alarm);
  };
  const ring = () => (forget(), asSomeoneElse(() => arrive(passed)));
  const alarm: Alarm = { at, set: () => atWallTime(host.clock, at, ring) };
  times.set(at, passed);
  host.addAlarm(alarm);
  return passed;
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
