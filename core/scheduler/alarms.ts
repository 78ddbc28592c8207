/**
 * Timers that exist only while a store is active.
 *
 * @module
 */
import type { Cancel } from "../timer.ts";
import type { Scheduler } from "./scheduler.ts";

/** A timer that `stop()` cancels, and `start()` sets again. */
export interface Alarm {
  /** When the alarm is due. */
  at: number;
  set(): Cancel;
  cancel?: Cancel;
}

/** Sets an alarm now or when the store next starts. Gives the way to remove it. */
export function addAlarm({ alarms, runtime }: Scheduler, alarm: Alarm): Cancel {
  alarms.add(alarm);
  if (runtime.isActive) alarm.cancel = alarm.set();
  return () => {
    alarms.delete(alarm);
    alarm.cancel?.();
  };
}

/** Calls `fn` at a time, or when the store next runs. The wait does not hold up `settle()`. */
export function callAt(scheduler: Scheduler, at: number, fn: () => void): Cancel {
  const set = () =>
    scheduler.after(Math.max(at - scheduler.runtime.clock.now(), 0), () => {
      remove();
      fn();
    });
  const remove = addAlarm(scheduler, { at, set });
  return remove;
}

/** Calls `fn` after `ms`, unless the store stops first, and holds up `settle()` until then. */
export function callLater(scheduler: Scheduler, ms: number, fn: () => void): Cancel {
  const { runtime, alarms } = scheduler;
  const stop = scheduler.after(ms, () => {
    cancel();
    fn();
  });
  const cancel = () => {
    if (!alarms.delete(alarm)) return;
    stop();
    scheduler.schedule();
    runtime.busy--;
  };
  const alarm: Alarm = { at: runtime.clock.now() + ms, set: () => cancel, cancel };
  alarms.add(alarm);
  runtime.busy++;
  return cancel;
}
