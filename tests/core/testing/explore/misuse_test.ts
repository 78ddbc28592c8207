import { assert, assertEquals, assertMatch } from "@std/assert";
import { createModule } from "@setpoint/core";
import { explore } from "@setpoint/core/testing";
import { anything, counter, failureOf, job, printedBy, unwrapped } from "./support.ts";

const sound = { module: counter, actions: { a() {} }, always: anything };
const slip = new Error("A slip");

function fail(): never {
  throw slip;
}

const BAD_OPTIONS: [options: object, code: string, message: RegExp][] = [
  [{ always: undefined }, "INVALID_TEST", /no rules to check.*"always" or "settled"/],
  [{ always: {}, settled: {} }, "INVALID_TEST", /no rules to check/],
  [{ module: undefined }, "INVALID_TEST", /needs "module" or "modules"/],
  [{ module: {} }, "INVALID_SYSTEM", /not a module/],
  [{ initialFacts: { count: "1" } }, "INVALID_FACT", /"count"/],
  [{ always: () => true }, "INVALID_OPTION", /always must be an object of functions/],
  [{ settled: { ok: true } }, "INVALID_OPTION", /settled.ok must be a function, not true/],
  [{ actions: { go: "go" } }, "INVALID_OPTION", /actions.go must be a function/],
  [{ services: {} }, "INVALID_OPTION", /services must be a function that makes them afresh/],
  [{ services() {} }, "INVALID_TEST", /"services" must return an object/],
  [{ services: () => Promise.resolve({}) }, "INVALID_TEST", /"services" must return an object/],
  [{ services: fail }, "INVALID_TEST", /"services" threw: A slip/],
  [{ plugins: [] }, "INVALID_OPTION", /plugins must be a function/],
  [{ faults: ["crash"] }, "INVALID_OPTION", /"fail", "lostReply", "reload", not crash/],
  [{ faults: "fail" }, "INVALID_OPTION", /faults must be a list/],
  [{ depth: -1 }, "INVALID_OPTION", /depth must be a whole number/],
  [{ depth: Infinity }, "INVALID_OPTION", /depth must be a whole number/],
  [{ maxSchedules: 0 }, "INVALID_OPTION", /maxSchedules must be a whole number above 0/],
  [{ seed: NaN }, "INVALID_OPTION", /seed must be a whole number/],
  [{ timeoutMs: -1 }, "INVALID_OPTION", /timeoutMs must be 0 ms or more/],
  [{ signal: new AbortController() }, "INVALID_OPTION", /signal must be an AbortSignal/],
  [{ replay: [0] }, "INVALID_OPTION", /replay must be the text that a failure gave/],
  [{ replay: "a b" }, "INVALID_TEST", /no longer fits: its step 2 is "b".*to take: a\./],
  [{ replay: "answer(ask)", actions: {} }, "INVALID_TEST", /no longer fits.*there are no steps/],
  [{ setup: fail }, "INVALID_TEST", /^"setup" threw: A slip/],
  [{ given: fail }, "INVALID_TEST", /^"given" threw: A slip/],
  [{ always: { late: () => Promise.resolve(true) } }, "INVALID_TEST", /"late".*returned a promise/],
];

Deno.test("a bad option is refused by name", async () => {
  for (const [options, code, message] of BAD_OPTIONS) {
    assertMatch((await failureOf(explore({ ...sound, ...options }), code)).message, message);
  }
  await failureOf(explore(undefined as never), "INVALID_OPTION");
});

Deno.test("a misspelt option causes one warning", async () => {
  const lines = await printedBy(() => explore({ ...sound, ...{ fault: ["fail"] } }));
  assertEquals(lines, ['explore() has no option "fault". The nearest is "faults".']);
});

Deno.test("an action that throws, or rejects, is named with the steps that led to it", async () => {
  for (const act of [fail, () => Promise.reject(slip)]) {
    const error = await failureOf(
      explore({
        ...sound,
        actions: { up: (s) => s.facts.count++, risky: (s) => s.facts.count > 0 && act() },
      }),
      "INVALID_TEST",
    );
    assertMatch(
      error.message,
      /^The action "risky" threw: A slip\n\n +1\. up\n +count = 1\n +2\. risky/,
    );
    assertEquals([error.cause, error.replay], [slip, "up risky"]);
  }
});

Deno.test("a rule that throws is named, and is no finding", async () => {
  const error = await failureOf(
    explore({
      ...sound,
      actions: { up: (s) => s.facts.count++ },
      settled: { risky: ({ count }) => count < 2 || fail() },
    }),
    "INVALID_TEST",
  );
  assertMatch(error.message, /^The rule "risky" threw: A slip/);
  assertEquals([error.cause, error.steps], [slip, ["up", "up"]]);
});

Deno.test("a rule that returns nothing is told so", async () => {
  const error = await failureOf(explore({ ...sound, always: { mute() {} } }));
  assertMatch(error.message, /returned undefined. Is a return missing/);
});

Deno.test("a module that is not deterministic is told so", async () => {
  const services = () => ({ left() {}, right() {} });
  let runs = 0;
  const modules = [
    job(({ services }) => runs++ % 2 ? services.left() : services.right()),
    job(({ services }) => services.left(Math.random())),
    job(({ facts }) => facts.count = runs++),
    // The first schedules are alike, so only the steps on offer show it.
    job(({ services }) => runs++ % 100 === 99 ? services.left() : services.right()),
  ];
  for (const module of modules) {
    runs = 0;
    const search = explore({ ...sound, actions: { a() {}, b() {} }, module, services });
    const { message } = await failureOf(search, "NOT_DETERMINISTIC");
    assertMatch(message, /^The module is not deterministic[^]*one run had[^]*another had/);
  }
});

Deno.test("a failure that does not come again is no finding", async () => {
  let asked = 0;
  const search = explore({ ...sound, always: { once: () => asked++ > 0 } });
  assertMatch(
    (await failureOf(search, "NOT_DETERMINISTIC")).message,
    /"once" broken[^]*no failure/,
  );
});

Deno.test("a real timer or request is named, and never made", async () => {
  let hits = 0;
  await using server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response(String(++hits)),
  );
  const waits = {
    setTimeout: () => new Promise((resolve) => setTimeout(resolve, 60_000)),
    setInterval: () => void setInterval(() => {}, 5),
    fetch: () => fetch(`http://127.0.0.1:${server.addr.port}`),
  };
  for (const [name, wait] of Object.entries(waits)) {
    const error = await failureOf(explore({ ...sound, module: job(wait) }), "INVALID_TEST");
    assert(error.message.includes(`other than its services and the clock: it called ${name}()`));
  }
  assertEquals(hits, 0);
});

Deno.test("any other wait is named, also behind a timeout", async () => {
  for (const policy of [{}, { timeout: 100 }]) {
    const module = job(() => new Promise(() => {}), policy);
    const error = await failureOf(explore({ ...sound, module }));
    assertMatch(error.message, /^The system cannot settle: WORK.* waits on something other than/);
  }
  const module = job(({ services }) => services.ask());
  const services = () => ({ ask: () => new Promise(() => {}) });
  const error = await failureOf(explore({ ...sound, module, services }));
  assertMatch(unwrapped(error), /The fake ask returned a promise that never settled/);
});

Deno.test("so is an async condition that waits for something else", async () => {
  const module = createModule("gate", {
    schema: { facts: {} },
    constraints: { allowed: { when: () => new Promise(() => {}), require: null } },
  });
  const error = await failureOf(explore({ module, always: anything }));
  assertMatch(error.message, /^The system cannot settle: allowed waits on something other than/);
});
