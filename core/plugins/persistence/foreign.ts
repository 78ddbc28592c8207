import { type Fields, isFields, parseJson, recordOf, type StoredRecord } from "./record.ts";

/** Reads what redux-persist or Zustand stored, or else a flat object of facts. */
export function readForeign(json: Fields, isFact: (key: string) => boolean): StoredRecord {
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
    (Object.hasOwn(state, "state") || !Object.keys(json).every(isFact));
  return isZustand ? recordOf(versionOf(version), state) : recordOf(0, json);
}

/** Both libraries take any number, such as 1.5, and redux-persist starts at -1. */
function versionOf(version: unknown = 0): number {
  if (typeof version === "number") return Math.max(version, 0);
  throw new Error("its version is not a number");
}
