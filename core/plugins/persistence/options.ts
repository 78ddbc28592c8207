import { checkTypes, type CustomTypes } from "../../codec/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import { warnWithChecks } from "../../unknown_keys.ts";
import { checkCallbacks, checkOption } from "../check_option.ts";
import { isVersion } from "./record.ts";
import type { PersistedName, PersistenceOptions, PersistenceStorage } from "./types.ts";

/** The options, checked and with their defaults. */
export interface Settings extends PersistenceOptions {
  include?: string[];
  exclude?: string[];
  debounce: number;
  version: number;
  types: CustomTypes;
}

/** Throws for options of the wrong type. */
export function checkOptions(options: PersistenceOptions): void {
  const { key, storage, include, exclude, debounce = 0, version = 0 } = options ?? {};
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
  checkTypes("persistencePlugin", options.types);
  warnWithChecks?.(
    "persistencePlugin()",
    options,
    "key storage include exclude debounce version migrate types syncTabs onRestore onSave onError",
  );
}

/** The settings for one store. */
export function settingsOf(options: PersistenceOptions, runtime: Runtime): Settings {
  const { storage, include, exclude, debounce = 100, version = 0 } = options;
  const keyOf = (name: PersistedName) => {
    if (typeof name !== "string") return Object(name).name;
    // Unlike `runtime.fullKey`, this covers a module that is not registered yet.
    return runtime.isNamespaced && !name.includes(".") ? name.replace("::", ".") : name;
  };
  return {
    ...options,
    include: include?.map(keyOf),
    exclude: exclude?.map(keyOf),
    debounce,
    version,
    types: { ...options.types, ...storage?.customTypes },
  };
}

/** Whether something can serve as a storage. Some Node versions have a `localStorage` that cannot. */
export function isStorage(value: Partial<PersistenceStorage> | undefined): boolean {
  return typeof value?.getItem === "function" && typeof value.setItem === "function";
}

/** Whether `include` and `exclude` let a fact be loaded and saved. */
export function isIncluded({ include, exclude }: Settings, key: string): boolean {
  const matches = (name: string) =>
    name === key || name.endsWith(".*") && key.startsWith(name.slice(0, -1));
  return (!include || include.some(matches)) && !exclude?.some(matches);
}

function isList(value: unknown = []): boolean {
  return Array.isArray(value) && value.every((name) => typeof (name?.name ?? name) === "string");
}
