import { assertEquals } from "@std/assert";
import { createModule, createStore, t, withChecks, withConstraints } from "@setpoint/core";
import { assertFails } from "../../support/harness.ts";

const moduleWith = (after: string[]) =>
  createModule("m", {
    schema: { facts: { n: t.number().default(0) } },
    constraints: { load: { when: () => false, require: { type: "LOAD" }, after } },
    resolvers: { load: { requirement: "LOAD", resolve() {} } },
  });

const BOTH_ORDERS = [[withChecks, withConstraints], [withConstraints, withChecks]] as const;

Deno.test("withChecks refuses a bad after, wherever it is in the list of features", () => {
  for (const features of BOTH_ORDERS) {
    const create = () => createStore({ module: moduleWith(["other.load"]), features });
    assertFails(create, "INVALID_SYSTEM", '"other.load", which does not exist');
  }
});

Deno.test("a misspelt status target is warned of once, and only with withChecks", () => {
  const { warn } = console;
  const warnings: unknown[] = [];
  console.warn = (text) => warnings.push(text);
  try {
    const counts = [[withConstraints] as const, ...BOTH_ORDERS].map((features) => {
      using store = createStore({ module: moduleWith([]), features });
      store.status("LAOD" as never);
      store.status("LAOD" as never);
      return warnings.splice(0).length;
    });
    assertEquals(counts, [0, 1, 1]);
  } finally {
    console.warn = warn;
  }
});
