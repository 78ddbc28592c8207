/**
 * Finds the table of a definition in a store, and installs one that no module lists.
 *
 * @module
 */
import { invalidFact, UNSET } from "../graph/mod.ts";
import { type Instance, invalidSystem, type Runtime } from "../store/mod.ts";
import { adopt } from "./adopt.ts";
import type { Definition } from "./define.ts";
import type { Table } from "./table.ts";

/** Makes `Client.find` for a store's `tables`. */
export function createFinder(
  runtime: Runtime,
  tables: Set<Table>,
): (definition: Definition, from?: Instance) => Table {
  /** Each definition that no module lists, with its table. */
  const standalone = new Map<Definition, Table>();

  function install(definition: Definition): Table {
    const { name, kind } = definition;
    let table = [...tables].find((other) => name && other.definition.name === name);
    const [instance, field] = runtime.locate(name!);
    if (table?.definition.Table === definition.Table) {
      console.warn(`A second definition is named "${name}", and takes over from the first.`);
      standalone.set(table.definition, table);
      adopt(table, definition);
    } else if (table || instance?.module.schema.facts[field]) {
      throw invalidSystem(`The name "${name}" is taken. Give the ${kind} another.`);
    } else {
      const index = runtime.factCount++;
      // In a system, the key is also the type of the requirements, which no two may share.
      table = new definition.Table(definition, name ?? `${kind} ${index}`, index, runtime);
      if (name) publish(runtime, table);
    }
    standalone.set(definition, table);
    return table;
  }

  return (definition, from) => {
    const listed: Table[] = [];
    for (const table of tables) {
      if (table.definition !== definition || !table.instance) continue;
      if (table.instance === from) return table;
      listed.push(table);
    }
    const [first, second] = listed;
    if (second) {
      const keys = `"${first.key}" and "${second.key}"`;
      throw invalidSystem(`One definition is listed as both ${keys}. Reach it through "facts".`);
    }
    return first ?? standalone.get(definition) ?? install(definition);
  };
}

/** Makes a table one of the store's facts, with the rows that have been waiting for its name. */
function publish(runtime: Runtime, table: Table): void {
  const waiting = runtime.facts.get(table.key);
  runtime.facts.set(table.key, table);
  const problem = waiting && waiting.stored !== UNSET && table.fits(waiting.stored);
  if (problem) {
    table.report(invalidFact(table.key, problem));
  } else if (waiting) {
    table.sent = waiting.sent;
    // No event that throws can take these rows back.
    table.split(waiting.stored, (row, value) => row.assign(value));
  }
  for (const extension of runtime.extensions) extension.onFactAdded?.(table, undefined);
}
