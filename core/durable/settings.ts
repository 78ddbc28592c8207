import { type OptionsSpec, SYSTEM_OPTIONS } from "./system_access.ts";
import { messageOf, SetpointError } from "../error.ts";
import { guard } from "../graph/mod.ts";
import { after, type Clock, globalClock } from "../timer.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { Database, isClosed } from "./storage/database.ts";
import type { StopSignal } from "./stop_signal.ts";
import { invalidOption, type KvKey, type KvStore } from "./storage/kv_store.ts";
import type { DurableOptions } from "./types.ts";

const OWN_OPTIONS = "prefix leaseMs waitMs holdMs maxCrashes version migrate tags";

/** What `durableSystems` is given, with its types erased. */
export interface Options extends OptionsSpec, DurableOptions {
  tags?(facts: object, derive: object): unknown;
}

/** The options, checked and with their defaults. */
export interface Settings extends Pick<Options, keyof DurableOptions | "tags"> {
  db: Database;
  maxCrashes: number;
  leaseMs: number;
  waitMs: number;
  version: number;
  clock: Clock;
  /** What each system is created with. */
  system: OptionsSpec;
}

export function settingsOf(kv: KvStore, options: Options): Settings {
  const {
    prefix,
    leaseMs = 10_000,
    waitMs = Math.max(30_000, 2 * leaseMs),
    version = 0,
    migrate,
    holdMs,
    maxCrashes = 5,
    tags,
  } = options ?? {};
  warnOfUnknownKeys("durableSystems()", options, `${OWN_OPTIONS} ${SYSTEM_OPTIONS}`);
  const system: OptionsSpec = Object.fromEntries(
    Object.entries(options ?? {}).filter(([key]) => SYSTEM_OPTIONS.split(" ").includes(key)),
  );
  const { clock = globalClock } = system;
  const db = new Database(kv, clock, leaseMs);
  const check = (holds: boolean, name: string, expected: string) => {
    if (!holds) throw invalidOption(`durableSystems() needs "${name}" to be ${expected}.`);
  };
  check(!system.module !== !system.modules, "module", 'a module, unless it has "modules"');
  const isKey = Array.isArray(prefix) && prefix.length > 0 && [...prefix].every(isKeyPart);
  check(isKey, "prefix", 'a key, such as ["orders"]');
  check(Number.isFinite(leaseMs) && leaseMs > 0, "leaseMs", "a number above 0");
  check(typeof waitMs === "number" && waitMs >= 0, "waitMs", "a number, 0 or more");
  check(Number.isInteger(version) && version >= 0, "version", "a whole number, 0 or more");
  check(!migrate || typeof migrate === "function", "migrate", "a function");
  check(!system.tickMs, "tickMs", "left out: a stored system has no timer. Use hasPassed()");
  const isHold = holdMs === undefined || typeof holdMs === "number" && holdMs >= 0;
  check(isHold, "holdMs", "a number, 0 or more");
  const isCount = Number.isInteger(maxCrashes) || maxCrashes === Infinity;
  check(isCount && maxCrashes > 0, "maxCrashes", "a whole number above 0");
  check(tags === undefined || typeof tags === "function", "tags", "a function that gives a list");
  const limits = { leaseMs, waitMs, holdMs, maxCrashes };
  return { db, prefix: [...prefix] as KvKey, ...limits, version, migrate, tags, clock, system };
}

function isKeyPart(part: unknown): boolean {
  return /^(string|number|bigint|boolean)$/.test(typeof part) || ArrayBuffer.isView(part);
}

/**
 * Reports an error that no caller is waiting for. Closing the database is none: it ends what was
 * going on in the background, and all of that is still due.
 */
export function report({ system: { errorBoundary } }: Settings, error: unknown): void {
  if (isClosed(error)) return;
  const log = (thrown: unknown) => console.error(thrown);
  if (!errorBoundary?.onError || !(error instanceof SetpointError)) return log(error);
  guard(() => errorBoundary.onError!(error), log);
}

/** Reports the errors of something that is tried again and again: one that lasts, only once. */
export class Failures {
  readonly #settings: Settings;
  #latest: string | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  add(error: unknown): void {
    if (this.#latest !== (this.#latest = messageOf(error))) report(this.#settings, error);
  }

  clear(): void {
    this.#latest = undefined;
  }
}

/** Resolves after `ms` on the systems' clock, or as soon as `halt` is called. */
export function sleep({ clock }: Settings, ms: number, stop?: StopSignal): Promise<void> {
  return new Promise((resolve) => {
    if (stop?.isStopped) return resolve();
    const wake = () => {
      cancel();
      stopListening?.();
      resolve();
    };
    const cancel = after(clock, ms, wake);
    const stopListening = stop?.listen(wake);
  });
}

/** The length of the pause after so many tries, which doubles up to `maxMs` and is jittered. */
export function backoff(tries: number, maxMs: number): number {
  return Math.min(2 ** tries, maxMs) * (1 + Math.random()) / 2;
}
