import { isStorage } from "./options.ts";
import type { PersistenceStorage } from "./types.ts";

/** The page's `localStorage`, if there is one. A browser that blocks storage makes this throw. */
export function defaultStorage(): PersistenceStorage | undefined {
  if (!hasServerStorage() && isStorage(globalThis.localStorage)) return localStorage;
}

/** Whether `localStorage` is Deno's or Node's own, which all of a server's users would share. */
function hasServerStorage(): boolean {
  if ("document" in globalThis || !("Storage" in globalThis)) return false;
  if ("Deno" in globalThis) return globalThis.localStorage instanceof Storage;
  // Node warns when its own is read. Assigning a polyfill replaces the getter.
  return !!Object.getOwnPropertyDescriptor(globalThis, "localStorage")?.get;
}
