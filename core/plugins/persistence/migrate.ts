import { typeOf } from "../../codec/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { splitModules } from "./foreign.ts";
import type { Parts } from "./parts.ts";
import { isFields, type Line, lineOf, valueOf } from "./record.ts";
import { isRowName, type RowContents } from "./row.ts";
import { type Steps, wait } from "./steps.ts";

/**
 * Brings what was read up to `version`, and throws if it must not be overwritten. Each fact's rows
 * become one Map in the record. So one write stores the whole migration, and they are split again as
 * they load.
 */
export function* upgrade({ runtime, settings, saved, rows: { tables } }: Parts): Steps {
  const { version, migrate, types } = settings;
  const old = saved.record;
  splitModules(runtime, old, types);
  if (old.version === version) return;
  if (old.version > version) {
    throw new SetpointError(
      "NEWER_VERSION",
      `it has version ${old.version}, and "version" is ${version}. Run the newer app`,
    );
  }
  const rows = [...saved.rows].filter(([, row]) => row.version < version);
  const facts = new Map<string, unknown>();
  const lines = new Map(old.lines);
  const read = (key: string, line: Line, use: (value: unknown) => void) => {
    try {
      use(valueOf(line, types));
    } catch (error) {
      saved.asides.addFact(key, line, old.version, error);
    }
  };
  for (const key of migrate ? tables.keys() : []) facts.set(key, new Map());
  for (const [key, line] of old.lines) {
    // With no `migrate`, only a line that rows are about to join has to be decoded.
    if (isRowName(key) || !migrate && !rows.some(([, { fact }]) => fact === key)) continue;
    lines.delete(key);
    read(key, line, (value) => facts.set(key, value));
  }
  for (const [, { fact, line }] of rows) {
    read(fact, line, (contents) => {
      const { key, value } = contents as RowContents;
      const joined = facts.get(fact) as Map<unknown, unknown> ?? new Map();
      if (value) facts.set(fact, joined.set(key, value));
    });
  }
  try {
    const given = Object.fromEntries(facts);
    const result = migrate ? yield* wait(migrate(given, old.version)) : given;
    if (!isFields(result)) throw new TypeError(`it must return the facts, not ${typeOf(result)}`);
    for (const [key, value] of Object.entries(result)) lines.set(key, lineOf(key, value, types));
  } catch (cause) {
    const message = `"migrate" failed for version ${old.version}: ${messageOf(cause)}`;
    throw new SetpointError("MIGRATION_FAILED", message, { cause });
  }
  saved.record = { ...old, version, lines };
  splitModules(runtime, saved.record, types);
  for (const [name] of rows) saved.dropRow(name);
  // Storing the result at once means that `migrate` runs once, and so may make ids.
  saved.isOutdated ||= !!migrate || rows.length > 0;
}
