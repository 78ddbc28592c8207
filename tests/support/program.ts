// deno-lint-ignore-file no-explicit-any
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "./clock.ts";
import { harness, started } from "./harness.ts";

/** Resolves after `ms` on the test's clock. */
export type Wait = (ms: number) => Promise<void>;

/**
 * A running system on a manual clock, with no types in the way. `facts` are first values, or fields.
 * With `namespace`, the module is under `modules`, and `facts` and `name` take that into account.
 */
export async function program(
  facts: Record<string, any>,
  parts: (tools: { wait: Wait; now(): number }) => Record<string, any>,
  { namespace, ...options }: Record<string, any> = {},
) {
  const env = harness();
  const { clock } = env;
  const wait: Wait = (ms) => new Promise((resolve) => clock.setTimeout(resolve, ms));
  const fields = Object.entries(facts)
    .map(([name, value]) => [name, value?.check ? value : t.unknown().default(() => value)]);
  const definition = { schema: { facts: Object.fromEntries(fields) } };
  const module = createModule("m", { ...definition, ...parts({ wait, now: clock.now }) } as any);
  const where = namespace ? { modules: { [namespace]: module } } : { module };
  const system: any = await started(createSystem({ ...where, ...env.options, ...options } as any));
  const own = namespace ? system.facts[namespace] : system.facts;
  return {
    ...env,
    system,
    facts: own,
    name: (name: string) => namespace ? `${namespace}.${name}` : name,
    set: (values: object) => (Object.assign(own, values), flush()),
    [Symbol.dispose]: () => system.destroy(),
  };
}

/** One constraint that requires `LOAD`, and its resolver. */
export function load(
  when: (facts: any, derive: any) => unknown,
  resolve: (facts: any, context: any) => unknown,
  resolver: object = {},
  constraint: object = {},
) {
  return {
    constraints: { c: { when, require: { type: "LOAD" }, ...constraint } },
    resolvers: {
      r: { requirement: "LOAD", resolve: (_: unknown, c: any) => resolve(c.facts, c), ...resolver },
    },
  };
}

/** Throws, where an expression is needed. */
export function fail(message = "503"): never {
  throw new Error(message);
}
