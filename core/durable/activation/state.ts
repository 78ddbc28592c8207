import {
  checkEvent,
  createSystem,
  type ModuleSpec,
  type OptionsSpec,
  type State,
  stateOf,
} from "../system_access.ts";
import { migrated } from "./saved_work.ts";
import type { System } from "../../contract/mod.ts";
import { messageOf, SetpointError } from "../../error.ts";
import { sameValue } from "../../graph/mod.ts";
import { typeOf } from "../../codec/mod.ts";
import { withSchemaDefaults } from "../../schema/mod.ts";
import { type Body, parseBody } from "../storage/format.ts";
import type { Settings } from "../settings.ts";
import type { KvEntry } from "../storage/kv_store.ts";
import { readRecord, type StoredRecord } from "../storage/read_record.ts";
import type { RecordKeys } from "../storage/record_keys.ts";

/** A record's body, brought up to the present version. */
export async function bodyOf(keys: RecordKeys, { head, text }: StoredRecord): Promise<Body> {
  const { name, settings: { version, migrate } } = keys;
  const body = parseBody(text, keys);
  if (head.version === version || !migrate) return body;

  let facts: Body["facts"];
  try {
    // A copy, since `migrate` may change what it is given.
    facts = await migrate(parseBody(text, keys).facts, head.version) as Body["facts"];
    if (typeOf(facts) !== "Object") throw new TypeError("it must return the facts");
  } catch (cause) {
    throw new SetpointError(
      "USER_CODE_FAILED",
      `Cannot migrate ${name} from version ${head.version}: ${messageOf(cause)}`,
      { source: "system", sourceId: "migrate", cause },
    );
  }
  const changed = Object.keys({ ...facts, ...body.facts })
    .filter((key) => !sameValue(facts[key], body.facts[key]));
  // An input may be a part of a collection, such as `users[2]` or `users.size`.
  const hasChanged = (input: string) =>
    changed.some((key) => input.startsWith(key) && /^($|[[.])/.test(input.slice(key.length)));
  return { ...body, facts, work: body.work.map((entry) => migrated(entry, hasChanged)) };
}

/** Makes a system, not started, from a body and from modules that `adapt` has been over. */
export function systemOf(
  { name, settings: { system: options } }: RecordKeys,
  body: Body | undefined,
  adapt: (module: ModuleSpec, prefix: string) => ModuleSpec,
  overrides?: OptionsSpec,
): System {
  const { module, modules, initialFacts } = options;
  // What is not a module is left for `createSystem` to refuse.
  const adapted = (each: ModuleSpec | undefined, prefix: string) =>
    each?.schema ? adapt(each, prefix) : each;
  try {
    return createSystem({
      ...options,
      ...overrides,
      module: adapted(module, ""),
      modules: modules &&
        Object.fromEntries(
          Object.entries(modules).map(([ns, each]) => [ns, adapted(each, `${ns}.`)]),
        ),
      initialFacts: { ...initialFacts, ...admittedFacts(options, body?.facts) },
      validate: true,
    } as never) as unknown as System;
  } catch (cause) {
    if (!body || (cause as SetpointError)?.code !== "INVALID_FACT") throw cause;
    throw new SetpointError(
      "INVALID_FACT",
      `The stored facts of ${name} do not fit the schema. ${messageOf(cause)} ` +
        'Raise "version", and convert them in "migrate".',
      { cause },
    );
  }
}

/** Stored facts as their Standard Schemas give them. */
function admittedFacts({ module, modules }: OptionsSpec, facts: object = {}): object {
  const fields = new Map(
    Object.entries(modules ?? { "": module }).flatMap(([ns, each]) =>
      Object.entries(each?.schema?.facts ?? {})
        .map(([name, field]) => [ns ? `${ns}.${name}` : name, field] as const)
    ),
  );
  return Object.fromEntries(
    Object.entries(facts).map((
      [key, value],
    ) => [key, fields.has(key) ? withSchemaDefaults(fields.get(key)!, value) : value]),
  );
}

/** The state that a reading of the state key leads to. No hook, plugin, constraint or effect runs. */
export async function stateIn(keys: RecordKeys, entry: KvEntry): Promise<State | null> {
  const record = await readRecord(keys, entry);
  if (!record) return null;
  return inspecting(keys, await bodyOf(keys, record), stateOf);
}

/** Calls `look` with a system that is made for it alone, and that runs nothing. */
export function inspecting<T>(
  keys: RecordKeys,
  body: Body | undefined,
  look: (system: System) => T,
): T {
  const system = inertSystemOf(keys, body);
  try {
    return look(system);
  } finally {
    system.destroy();
  }
}

/** For each call of `durableSystems`, a system that is never started, which knows the events. */
const eventCheckers = /* @__PURE__ */ new WeakMap<Settings, System>();

/** Throws if no module handles an event, or its payload fails the schema. */
export function checkIsHandled(keys: RecordKeys, type: string, event: unknown): void {
  const system = eventCheckers.get(keys.settings) ?? inertSystemOf(keys, undefined);
  eventCheckers.set(keys.settings, system);
  checkEvent(system, type, event);
}

function inertSystemOf(keys: RecordKeys, body: Body | undefined): System {
  const withoutHooks = (module: ModuleSpec) => ({ ...module, hooks: undefined });
  return systemOf(keys, body, withoutHooks, { plugins: [], errorBoundary: undefined });
}
