import { change, read, reader, source } from "../graph/node.ts";
import type { Alarm, Reconciler } from "./reconciler.ts";
import { after } from "./timer.ts";
import { asSomeoneElse } from "./changes/write.ts";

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
  const reconciler = (reader?.owner as { reconciler?: Reconciler } | undefined)?.reconciler;
  if (!reconciler) return Date.now() >= epochMs;
  const { clock } = reconciler;
  if (clock.now() >= epochMs) return true;
  if (!Number.isFinite(epochMs)) return false;

  const passed = source("hasPassed", false);
  const alarm: Alarm = {
    at: epochMs,
    set: () =>
      after(clock, Math.max(epochMs - clock.now(), 0), () => {
        reconciler.removeAlarm(alarm);
        // A timer can fire a little early. The caller then asks again, and gets another.
        asSomeoneElse(() => change(passed, true));
      }),
  };
  passed.wake = () => reconciler.removeAlarm(alarm);
  reconciler.addAlarm(alarm);
  return read(passed);
}
