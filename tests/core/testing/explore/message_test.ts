import { assert, assertEquals, assertMatch } from "@std/assert";
import { collection, createModule, t } from "@setpoint/core";
import { explore } from "@setpoint/core/testing";
import { show, showChange } from "../../../../core/testing/explore/show.ts";
import { readManual } from "../../../../scripts/docs/pages.ts";
import { flagRace } from "./gallery/loads.ts";
import { counter, failureOf, job, unwrapped } from "./support.ts";

Deno.test("the manual's message and diagram are real ones", async () => {
  const { message, diagram } = await failureOf(flagRace.check(explore, false));
  const manual = readManual();
  for (const text of [message, diagram]) {
    assert(manual.includes(`\n${text}\n`), `The manual lacks:\n${text}`);
  }
});

Deno.test("each write has its author, by namespace and by row, and so has its undoing", async () => {
  const people = createModule("people", {
    schema: {
      facts: { ids: t.array<number>().default([]), names: collection<number, string>() },
      services: { api: t.object<{ nameOf(id: number, signal: AbortSignal): Promise<string> }>() },
    },
    constraints: {
      named: { when: () => true, require: ({ ids }) => ids.map((id) => ({ type: "NAME", id })) },
    },
    resolvers: {
      name: {
        requirement: "NAME",
        async resolve({ id }, { facts, services, signal }) {
          facts.names.set(id, "…");
          facts.names.set(id, await services.api.nameOf(id, signal));
        },
      },
    },
  });
  const { message } = await failureOf(explore({
    modules: { people },
    services: () => ({ api: { nameOf: (id: number) => `No. ${id}` } }),
    actions: { one: (s) => s.facts.people.ids = [1], two: (s) => s.facts.people.ids = [2] },
    settled: { hasOne: ({ people }) => people.names.size > 1 || people.names.has(1) },
    replay: "one two",
  }));
  assertEquals(message.split("\n").slice(2, 24), [
    "  1. one",
    "       people.ids = [1]",
    "       people.name starts on NAME { id: 1 }",
    '       people.names[1] = "…", written by people.name',
    "       api.nameOf(1) is called",
    "  2. two",
    "       people.ids = [2]",
    "       people.names[1] = undefined, as a write is rolled back",
    "       people.name (from step 1) is cancelled",
    "       people.name starts on NAME { id: 2 }",
    '       people.names[2] = "…", written by people.name',
    "       api.nameOf(2) is called",
    "  The remaining steps run in order:",
    "  3. api.nameOf(1) takes effect",
    '  4. api.nameOf(1) answers "No. 1"',
    "  5. api.nameOf(2) takes effect",
    '  6. api.nameOf(2) answers "No. 2"',
    '       people.names[2] = "No. 2", written by people.name (from step 2)',
    "       people.name (from step 2) is done",
    "",
    "The rule read:",
    '  people.names = Map { 2 => "No. 2" }',
  ]);
});

Deno.test("a rule that ignores a failure is told of it", async () => {
  const error = await failureOf(explore({
    module: job(async ({ facts, services }) => facts.result = await services.ask()),
    services: () => ({ ask: () => ({}) }),
    settled: { loaded: ({ result }) => !!result },
    faults: ["fail"],
  }));
  assertMatch(unwrapped(error), /work failed in step 1, and does not run again.*hasError/);
});

Deno.test("a flag that was saved in flight is told of", async () => {
  const error = await failureOf(explore({
    module: job(async ({ facts, services }) => {
      if (facts.count++ > 0) return;
      facts.result = { isBusy: true };
      await services.ask();
      facts.result = undefined;
    }),
    services: () => ({ ask() {} }),
    settled: { idle: ({ result }) => !result },
    faults: ["reload"],
  }));
  assertMatch(unwrapped(error), /That value was saved, and the reload in step 1 ended the run/);
});

Deno.test("a fault of no known kind gets no advice", async () => {
  const { message } = await failureOf(explore({
    module: counter,
    actions: { up: (s) => s.facts.count++ },
    always: { low: ({ count }) => count < 2 },
  }));
  assert(!message.includes("Likely cause"), message);
});

Deno.test("any name for an action is safe in a terminal, and in a replay", async () => {
  for (const name of ["", "timer()", 'say "hi" \\ %20;', "\x1b[2J\nnext", "größer 😀"]) {
    const options = { module: counter, always: { low: ({ count = 0 }) => count < 1 } };
    const search = (replay?: string) =>
      failureOf(explore({ ...options, actions: { [name]: (s) => s.facts.count++ }, replay }));
    const { message, replay, steps } = await search();
    assertEquals([steps, (await search(JSON.parse(`"${replay}"`))).steps], [[name], [name]]);
    assert(!message.includes("\x1b") && !message.includes("\nnext"));
  }
});

Deno.test("of a large value, only the parts that changed are shown", () => {
  const rows = Array.from({ length: 30 }, (_, id) => ({ id, isDone: false }));
  const after = { rows: rows.with(25, { id: 25, isDone: true }), "last seen": 1 };
  assertEquals(
    showChange("page", { rows, gone: 1 }, after),
    'page.rows[25] = { id: 25, isDone: true }, page.gone = undefined, page["last seen"] = 1',
  );
  assertMatch(showChange("rows", rows, rows.toReversed()), /^rows = \[\{ id: 29.*…$/);
});

Deno.test("any value is shown on one short line", () => {
  const cycle: Record<string, unknown> = {};
  cycle.self = cycle;
  const refusing = Object.defineProperty({}, "x", { enumerable: true, get: () => JSON.parse("") });
  const values = [1n, new Set([null]), new Date(0), /a/g, new TypeError("no"), { "a b": [] }];
  assertEquals([...values, cycle, refusing, Symbol("s")].map((value) => show(value)), [
    "1n",
    "Set [null]",
    '"1970-01-01T00:00:00.000Z"',
    "/a/g",
    'TypeError("no")',
    '{ "a b": [] }',
    `${"{ self: ".repeat(6)}…${" }".repeat(6)}`,
    "…",
    "Symbol(s)",
  ]);
  assertEquals(show("x".repeat(1e6)).length, 100);
});
