import type { System } from "../../../core/contract/system.ts";
import { messageOf, SetpointError } from "../../../core/error.ts";
import { UNSET } from "../../../core/graph/fact.ts";
import { sameValue } from "../../../core/graph/value_key.ts";
import { typeOf } from "../../../core/history/codec.ts";
import { admitted } from "../../../core/schema/output.ts";
import { createSystem } from "../../../core/system/create_system.ts";
import type { Instance } from "../../../core/system/instance.ts";
import { runtimeOf } from "../../../core/system/runtime.ts";
import type { ModuleSpec, OptionsSpec } from "../../../core/system/spec.ts";
import { type Body, parseBody } from "../store/format.ts";
import type { Place, StoredRecord } from "../store/place.ts";
import { migrated } from "../work/work_entry.ts";

/** What callers are given, with its types erased. */
export interface State {
  facts: object;
  derived: object;
}

/** A record's body, brought up to the present version. */
export async function bodyOf(place: Place, { head, text }: StoredRecord): Promise<Body> {
  const { name, settings: { version, migrate } } = place;
  const body = parseBody(text, name);
  if (head.version === version || !migrate) return body;

  let facts: Body["facts"];
  try {
    // A copy, since `migrate` may change what it is given.
    facts = await migrate(parseBody(text, name).facts, head.version) as Body["facts"];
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
  { name, settings: { system: options } }: Place,
  body: Body | undefined,
  adapt: (module: ModuleSpec) => ModuleSpec,
  overrides?: OptionsSpec,
): System {
  const { module, modules, initialFacts } = options;
  // What is not a module is left for `createSystem` to refuse.
  const adapted = (each?: ModuleSpec) => each?.schema ? adapt(each) : each;
  try {
    return createSystem({
      ...options,
      ...overrides,
      module: adapted(module),
      modules: modules &&
        Object.fromEntries(Object.entries(modules).map(([ns, each]) => [ns, adapted(each)])),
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
    ) => [key, fields.has(key) ? admitted(fields.get(key)!, value) : value]),
  );
}

/** The state in a record. No hook, plugin, constraint or effect runs. */
export async function stateIn(place: Place, record?: StoredRecord): Promise<State | null> {
  if (!record) return null;
  return inspecting(place, await bodyOf(place, record), stateOf);
}

/** Calls `look` with a system that is made for it alone, and that runs nothing. */
export function inspecting<T>(
  place: Place,
  body: Body | undefined,
  look: (system: System) => T,
): T {
  const bare = (module: ModuleSpec) => ({ ...module, hooks: undefined });
  const system = systemOf(place, body, bare, { plugins: [], errorBoundary: undefined });
  try {
    return look(system);
  } finally {
    system.destroy();
  }
}

/** A system's facts and derived values, as plain objects. */
export function stateOf(system: System): State {
  const { instances } = runtimeOf(system);
  const gather = (of: (instance: Instance) => object) =>
    instances.has("")
      ? of(instances.get("")!)
      : Object.fromEntries([...instances].map(([ns, instance]) => [ns, of(instance)]));
  return { facts: gather(factsOf), derived: gather(derivedOf) };
}

function factsOf({ factsByName }: Instance): object {
  const pairs = [...factsByName].map(([name, fact]) => [name, fact.stored]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== UNSET));
}

function derivedOf({ derive, derivationsByName }: Instance): object {
  const derived = {};
  for (const name of derivationsByName.keys()) {
    let property: PropertyDescriptor;
    try {
      property = { value: derive[name as string], writable: true };
    } catch (error) {
      // Rejecting the whole call would make a commit that landed look as if it had not.
      property = {
        get() {
          throw error;
        },
      };
    }
    Object.defineProperty(derived, name, { ...property, enumerable: true, configurable: true });
  }
  return derived;
}
