import { SetpointError } from "../../core/error.ts";
import { guard } from "../../core/graph/listener.ts";
import { after, type Clock, globalClock } from "../../core/reconcile/timer.ts";
import type { OptionsSpec } from "../../core/system/spec.ts";
import { checkKv, invalidOption, type KvKey, type KvStore } from "./kv_store.ts";
import type { DurableOptions } from "./types.ts";

/** The options, checked and with their defaults. */
export interface Settings extends DurableOptions {
  kv: KvStore;
  leaseMs: number;
  waitMs: number;
  version: number;
  clock: Clock;
  /** What each system is created with. */
  system: OptionsSpec;
}

export function settingsOf(kv: KvStore, options: OptionsSpec & DurableOptions): Settings {
  checkKv(kv);
  const {
    prefix,
    leaseMs = 10_000,
    waitMs = Math.max(30_000, 2 * leaseMs),
    version = 0,
    migrate,
    ...system
  } = options ?? {};
  const check = (holds: boolean, name: string, expected: string) => {
    if (!holds) throw invalidOption(`durableSystems() needs "${name}" to be ${expected}.`);
  };
  check(!system.module !== !system.modules, "module", 'a module, unless it has "modules"');
  check(Array.isArray(prefix) && prefix.length > 0, "prefix", 'a key, such as ["orders"]');
  check(Number.isFinite(leaseMs) && leaseMs > 0, "leaseMs", "a number above 0");
  check(typeof waitMs === "number" && waitMs >= 0, "waitMs", "a number, 0 or more");
  check(Number.isInteger(version) && version >= 0, "version", "a whole number, 0 or more");
  check(!migrate || typeof migrate === "function", "migrate", "a function");
  check(!system.tickMs, "tickMs", "left out: a stored system has no timer. Use hasPassed()");
  const { clock = globalClock } = system;
  return { kv, prefix: [...prefix] as KvKey, leaseMs, waitMs, version, migrate, clock, system };
}

/** Reports an error that no caller is waiting for. */
export function report({ system: { errorBoundary } }: Settings, error: unknown): void {
  const log = (thrown: unknown) => console.error(thrown);
  if (!errorBoundary?.onError || !(error instanceof SetpointError)) return log(error);
  guard(() => errorBoundary.onError!(error), log);
}

/** Resolves after `ms` on the systems' clock. */
export function sleep({ clock }: Settings, ms: number): Promise<void> {
  return new Promise((resolve) => after(clock, ms, resolve));
}
