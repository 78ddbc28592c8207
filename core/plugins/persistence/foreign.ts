/**
 * What other libraries stored under the same key.
 *
 * @module
 */
import type { CustomTypes } from "../../codec/mod.ts";
import type { Runtime } from "../../store/mod.ts";
import {
  type Fields,
  isFields,
  lineOf,
  parseJson,
  recordOf,
  type StoredRecord,
  valueOf,
} from "./record.ts";
import { attempt } from "./steps.ts";

/** Reads what redux-persist or Zustand stored, or else a flat object of facts. */
export function readForeign(runtime: Runtime, json: Fields): StoredRecord {
  if (typeof json._persist === "string") {
    const { _persist, ...facts } = Object.fromEntries(
      Object.entries(json).map(([key, text]) => [key, parseJson(text as string)]),
    );
    return recordOf(versionOf((_persist as Fields).version), facts);
  }
  const { state, version = 0, ...others } = json;
  const isZustand = isFields(state) && typeof version === "number" &&
    Object.keys(others).length === 0 &&
    // Facts may have these very names. Zustand would then have them inside `state`.
    (Object.hasOwn(state, "state") || !Object.keys(json).every((key) => runtime.facts.has(key)));
  return isZustand ? recordOf(versionOf(version), state) : recordOf(0, json);
}

/** Turns Redux's `auth: { user }` and Directive's `"auth::user"` into `"auth.user"`. */
export function splitModules(runtime: Runtime, { lines }: StoredRecord, types: CustomTypes): void {
  if (!runtime.isNamespaced) return;
  for (const [given, line] of lines) {
    const key = runtime.fullKey(given);
    const slice = runtime.instances.has(given) && attempt(() => valueOf(line, types));
    if (isFields(slice)) {
      lines.delete(given);
      for (const [name, value] of Object.entries(slice)) {
        lines.set(`${given}.${name}`, lineOf(name, value, types));
      }
    } else if (key !== given) {
      lines.delete(given);
      // A value under the name that is written now is the later one.
      if (!lines.has(key)) lines.set(key, line);
    }
  }
}

/** Both libraries take any number, such as 1.5, and redux-persist starts at -1. */
function versionOf(version: unknown = 0): number {
  if (typeof version === "number") return Math.max(version, 0);
  throw new Error("its version is not a number");
}
