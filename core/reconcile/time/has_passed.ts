import { batchAsApp, change, type Node, read, reader, review, source } from "../../graph/mod.ts";
import { addAlarm, atWallTime, schedulerOf } from "../../scheduler/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import { afterConditions } from "../requesters/condition_queue.ts";
import { Requester } from "../requesters/requester.ts";
import { rerun } from "../requirements/transitions.ts";
import { Moment, setTimeRules } from "./moment.ts";
import { timeRules } from "./time_rules.ts";

/** The owner of a node that may call `hasPassed`: a module, a constraint or an effect. */
interface TimeReader {
  readonly runtime?: Runtime;
}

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
  const runtime = (reader?.owner as TimeReader | undefined)?.runtime;
  if (!runtime) return Date.now() >= epochMs;
  setTimeRules(timeRules);
  const isOver = runtime.clock.now() >= epochMs;
  // A time that has passed is followed too: that tells a run's timestamps from its flags.
  if (isOver || !Number.isFinite(epochMs)) return read(sourceFor(epochMs, isOver));
  const times = awaited.get(runtime) ?? new Map<number, Node<boolean>>();
  awaited.set(runtime, times);
  return read(times.get(epochMs) ?? awaitTime(runtime, times, epochMs));
}

/** All who wait for one time follow one source, and so hear of it together. */
const awaited = /* @__PURE__ */ new WeakMap<Runtime, Map<number, Node<boolean>>>();

function sourceFor(at: number, isOver: boolean): Node<boolean> {
  return source("hasPassed", isOver, new Moment(at));
}

function awaitTime(runtime: Runtime, times: Map<number, Node<boolean>>, at: number): Node<boolean> {
  const passed = sourceFor(at, false);
  const forget = () => {
    if (times.get(at) === passed) times.delete(at);
    removeAlarm();
  };
  const set = () =>
    atWallTime(runtime.clock, at, () => {
      forget();
      batchAsApp(() => arrive(passed));
    });
  const removeAlarm = addAlarm(schedulerOf(runtime), { at, set });
  passed.wake = forget;
  times.set(at, passed);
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
    if (owner instanceof Requester) afterConditions(owner, () => wakeWorkOf(owner));
  }
}

/** What a time sets off is no repeat. */
function wakeWorkOf(constraint: Requester): void {
  for (const work of constraint.required) {
    if (work.parkedOn) rerun(work, "asked");
    else if (work.isWaiting) work.cause = "asked";
  }
}
