import { assertEquals, assertRejects } from "@std/assert";
import { createModule, SetpointError, t } from "@setpoint/core";
import type { RuleBrokenError } from "@setpoint/core/testing";

/** The error that a search rejects with. */
export async function failureOf(search: Promise<unknown>, code = "RULE_BROKEN") {
  const error = await assertRejects(() => search, SetpointError);
  assertEquals(error.code, code, error.message);
  return error as RuleBrokenError;
}

/** A message with its prose on one line. */
export const unwrapped = ({ message }: Error) => message.replaceAll("\n", " ");

export const anything = { anything: () => true };

export const counter = createModule("counter", {
  schema: { facts: { count: t.number().default(0) } },
});

/** A module that runs `resolve` once for each name, from the start. */
// deno-lint-ignore no-explicit-any
export function job(resolve: (context: any, name: string) => unknown, policy = {}, names = ["a"]) {
  return createModule("job", {
    schema: { facts: { result: t.object().optional(), count: t.number().default(0) } },
    constraints: {
      done: { when: () => true, require: names.map((name) => ({ type: "WORK", name })) },
    },
    resolvers: {
      work: {
        requirement: "WORK",
        ...policy,
        resolve: ({ name }, context) => resolve(context, name),
      },
    },
  });
}

/** What `fn` prints with `console.warn` and `console.error`. */
export async function printedBy(fn: () => Promise<unknown>): Promise<string[]> {
  const { warn, error } = console;
  const lines: string[] = [];
  console.warn = console.error = (what) => void lines.push(what.message ?? what);
  try {
    await fn();
  } finally {
    Object.assign(console, { warn, error });
  }
  return lines;
}
