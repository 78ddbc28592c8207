import { warnOfUnknownKeys } from "../../unknown_keys.ts";
import { checkCallbacks, checkOption } from "../check_option.ts";
import type { PersistenceOptions, PersistenceStorage } from "./types.ts";

/** The options, checked and with their defaults. */
export type Settings = PersistenceOptions & { debounce: number; version: number };

/** Checks the options and fills in the defaults. */
export function settingsOf(options: PersistenceOptions): Settings {
  const { key, storage, include, exclude, debounce = 100, version = 0 } = options ?? {};
  const check = (fits: boolean, option: keyof Settings, expected: string) =>
    checkOption(fits, `persistencePlugin's ${option}`, expected, options?.[option]);
  check(typeof key === "string" && key !== "", "key", "a string that is not empty");
  check(!storage || isStorage(storage), "storage", "an object with getItem and setItem");
  check(isList(include), "include", "a list of fact names");
  check(isList(exclude), "exclude", "a list of fact names");
  check(Number.isFinite(debounce) && debounce >= 0, "debounce", "0 ms or more");
  check(isVersion(version), "version", "a whole number, 0 or more");
  const { migrate, onRestore, onSave, onError } = options;
  checkCallbacks("persistencePlugin", { migrate, onRestore, onSave, onError });
  warnOfUnknownKeys(
    "persistencePlugin()",
    options,
    "key storage include exclude debounce version migrate syncTabs onRestore onSave onError",
  );
  return { ...options, debounce, version };
}

/** The settings for a system with modules, in which `"ns::key"` is `"ns.key"`. */
export function namespaced(settings: Settings): Settings {
  const { include, exclude } = settings;
  return { ...settings, include: include?.map(dotted), exclude: exclude?.map(dotted) };
}

/** Unlike `runtime.fullKey`, it covers a module that is not registered yet. */
function dotted(key: string): string {
  return key.includes(".") ? key : key.replace("::", ".");
}

/** Whether something can serve as a storage. Some Node versions have a `localStorage` that cannot. */
export function isStorage(value: Partial<PersistenceStorage> | undefined): boolean {
  return typeof value?.getItem === "function" && typeof value.setItem === "function";
}

/** Whether a value can be the version of stored facts. */
export function isVersion(value: unknown): value is number {
  return Number.isInteger(value) && value as number >= 0;
}

/** Whether `include` and `exclude` let a fact be loaded and saved. */
export function isIncluded({ include, exclude }: Settings, key: string): boolean {
  const matches = (name: string) =>
    name === key || name.endsWith(".*") && key.startsWith(name.slice(0, -1));
  return (!include || include.some(matches)) && !exclude?.some(matches);
}

function isList(value: unknown = []): boolean {
  return Array.isArray(value) && value.every((name) => typeof name === "string");
}
