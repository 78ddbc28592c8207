import { checkTypes } from "../codec/mod.ts";
import { type Clock, globalClock } from "../timer.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { checkLimits, isCount } from "./limits/check_limits.ts";
import { Database } from "./storage/database.ts";
import { invalidOption, type KvStore } from "./storage/kv_store.ts";
import { type OptionsSpec, SYSTEM_OPTIONS } from "./system_access.ts";
import type { DurableOptions } from "./types.ts";

const OWN_OPTIONS = "prefix leaseMs waitMs holdMs maxCrashes version migrate tags deleteAt " +
  "concurrency sendOnly limits types";

/** The options that only durable systems have, with their types erased. */
interface OwnOptions extends DurableOptions {
  tags?(facts: object, derive: object): unknown;
  deleteAt?(facts: object, derive: object): unknown;
}

/** What `durableSystems` is given. */
export interface Options extends OptionsSpec, OwnOptions {}

/** The options, checked and with their defaults. */
export interface Settings extends OwnOptions {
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
  warnOfUnknownKeys("durableSystems()", options, `${OWN_OPTIONS} ${SYSTEM_OPTIONS}`);
  const own = pick(options, OWN_OPTIONS) as OwnOptions;
  const system: OptionsSpec = pick(options, SYSTEM_OPTIONS);
  const { leaseMs = 10_000, version = 0, maxCrashes = 5 } = own;
  const { waitMs = Math.max(30_000, 2 * leaseMs) } = own;
  const { clock = globalClock } = system;
  const db = new Database(kv, clock, leaseMs);
  const settings = { ...own, leaseMs, waitMs, version, maxCrashes, db, clock, system };
  checkSettings(settings);
  kv.setCallTimeout?.(db.timeoutMs);
  return { ...settings, prefix: [...own.prefix] };
}

function pick(options: object | undefined, names: string): object {
  const known = names.split(" ");
  return Object.fromEntries(Object.entries(options ?? {}).filter(([key]) => known.includes(key)));
}

function checkSettings(settings: Settings): void {
  const { system, prefix, leaseMs, waitMs, version, migrate, maxCrashes } = settings;
  const { holdMs = 0, concurrency = 1, sendOnly = false } = settings;
  check(!system.module !== !system.modules, "module", 'a module, unless it has "modules"');
  const isKey = Array.isArray(prefix) && prefix.length > 0 && [...prefix].every(isKeyPart);
  check(isKey, "prefix", 'a key, such as ["orders"]');
  check(Number.isFinite(leaseMs) && leaseMs > 0, "leaseMs", "a number above 0");
  check(typeof waitMs === "number" && waitMs >= 0, "waitMs", "a number, 0 or more");
  check(Number.isInteger(version) && version >= 0, "version", "a whole number, 0 or more");
  check(!migrate || typeof migrate === "function", "migrate", "a function");
  check(!system.tickMs, "tickMs", "left out: a stored system has no timer. Use hasPassed()");
  check(typeof holdMs === "number" && holdMs >= 0, "holdMs", "a number, 0 or more");
  check(isCount(maxCrashes), "maxCrashes", "a whole number above 0");
  check(isCount(concurrency), "concurrency", "a whole number above 0");
  check(typeof sendOnly === "boolean", "sendOnly", "true or false");
  check(isFunctionOrAbsent(settings.tags), "tags", "a function that gives a list");
  check(isFunctionOrAbsent(settings.deleteAt), "deleteAt", "a function that gives a time");
  checkTypes("durableSystems()", settings.types);
  checkLimits(settings.limits, system);
}

function check(holds: boolean, name: string, expected: string): void {
  if (!holds) throw invalidOption(`durableSystems() needs "${name}" to be ${expected}.`);
}

function isFunctionOrAbsent(value: unknown): boolean {
  return value === undefined || typeof value === "function";
}

function isKeyPart(part: unknown): boolean {
  return /^(string|number|bigint|boolean)$/.test(typeof part) || ArrayBuffer.isView(part);
}
