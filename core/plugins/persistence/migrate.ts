import { typeOf } from "../../codec/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { isQueryTable } from "../../query/internal.ts";
import type { Runtime } from "../../store/mod.ts";
import type { Asides } from "./asides.ts";
import { splitModules } from "./foreign.ts";
import { isIncluded, type Settings } from "./options.ts";
import { isFields, type Line, recordOf, type StoredRecord, valueOf } from "./record.ts";
import type { RowContents, StoredRow } from "./row.ts";
import { type Steps, wait } from "./steps.ts";

/**
 * Brings a record of an older version, and its rows, up to `version`. Each fact's rows become one
 * Map in the result. So one write stores the whole migration, and they are split again as they load.
 */
export function* migrateRecord(
  runtime: Runtime,
  settings: Settings,
  asides: Asides,
  old: StoredRecord,
  rows: StoredRow[],
): Steps<StoredRecord> {
  const { version, migrate, types } = settings;
  if (old.version > version) {
    throw new SetpointError(
      "NEWER_VERSION",
      `it has version ${old.version}, and "version" is ${version}. Run the newer app`,
    );
  }
  const facts = new Map<string, unknown>();
  const read = (key: string, line: Line, use: (value: unknown) => void) => {
    try {
      use(valueOf(line, types));
    } catch (error) {
      asides.addFact(key, line, old.version, error);
    }
  };
  for (const [key, fact] of runtime.facts) {
    if (migrate && isQueryTable(fact) && isIncluded(settings, key)) facts.set(key, new Map());
  }
  for (const [key, line] of old.lines) {
    if (migrate || rows.some(({ fact }) => fact === key)) {
      read(key, line, (value) => facts.set(key, value));
    }
  }
  for (const { fact, line } of rows.filter((row) => row.hasValue)) {
    read(fact, line, (contents) => {
      const { key, value } = contents as RowContents;
      const joined = facts.get(fact) as Map<unknown, unknown> ?? new Map();
      facts.set(fact, joined.set(key, value));
    });
  }
  try {
    const given = Object.fromEntries(facts);
    const result = migrate ? yield* wait(migrate(given, old.version)) : given;
    if (!isFields(result)) throw new TypeError(`it must return the facts, not ${typeOf(result)}`);
    const lines = new Map([...migrate ? [] : old.lines, ...recordOf(version, result, types).lines]);
    const record = { ...old, version, lines };
    splitModules(runtime, record, types);
    return record;
  } catch (cause) {
    const message = `"migrate" failed for version ${old.version}: ${messageOf(cause)}`;
    throw new SetpointError("MIGRATION_FAILED", message, { cause });
  }
}
