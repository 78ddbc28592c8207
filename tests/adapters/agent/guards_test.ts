import { assert, assertEquals } from "@std/assert";
import { z } from "zod";
import { createAgent, type Guard } from "@setpoint/core/agent";
import { assertError, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { call, reasoning } from "./provider.ts";
import { agentTest, linesOf, until } from "./support.ts";

const noSecrets: Guard = (text) => !text.includes("secret") || "That is private.";

agentTest("refused input reaches no model, then or later", async (chat) => {
  const input: Guard[] = [() => true, (text, context) => Promise.resolve(noSecrets(text, context))];
  await using it = chat(createAgent("guarded", { guard: { input } }), [["Hi"]]);
  await it.say("my secret");
  assertEquals(it.derive.error, { code: "GUARD_REFUSED", message: "That is private." });
  assertEquals([it.derive.status, it.facts.messages, it.requests], ["failed", [], []]);
  await it.say("Hello");
  assertEquals([linesOf(only(it.requests)), it.derive.status], [["user: Hello"], "idle"]);
});

agentTest("messages keep their order, whichever is checked first", async (chat) => {
  const checks = new Server<string, true | string>();
  const agent = createAgent("guarded", { guard: { input: [(text) => checks.ask(text)] } });
  await using it = chat(agent, [["Hi"]]);
  for (const text of ["a", "b", "c"]) it.events.send({ text });
  await until(() => checks.calls.length === 3);
  await checks.calls[2].reply(true);
  await checks.calls[1].reply("No");
  assertEquals([it.derive.queued, it.requests], [["a", "c"], []]);
  await checks.calls[0].reply(true);
  await it.system.settle();
  assertEquals(linesOf(only(it.requests)), ["user: a", "user: c"]);
  assertEquals([it.derive.answer, it.derive.error?.code], ["Hi", "GUARD_REFUSED"]);
});

agentTest("a refused message leaves an approval waiting", async (chat) => {
  const tools = { pay: { approve: true, run: () => "paid" } };
  await using it = chat(createAgent("guarded", { tools, guard: { input: [noSecrets] } }), [[
    call("pay"),
  ]]);
  await it.say();
  await it.say("my secret");
  assertEquals([it.derive.status, it.derive.error?.code], ["awaiting-approval", "GUARD_REFUSED"]);
});

agentTest("text that an output guard has not passed is never in a fact", async (chat) => {
  let runs = 0;
  const agent = createAgent("guarded", {
    guard: { output: [noSecrets] },
    tools: { act: { run: () => runs++ } },
    agents: { helper: { description: "Helps" } },
  });
  await using it = chat(agent, [
    ["The sec", "ret is 7", call("act")],
    [reasoning("The secret is 7"), "I cannot say"],
    ["So", { choices: "secret" }],
    [call("helper", { task: "Find out" })],
    ["The secret is 7"],
    ["I cannot say"],
  ]);
  let seen = "";
  it.system.facts.$store.subscribeAll(() => seen += JSON.stringify(it.facts));
  for (const code of ["GUARD_REFUSED", "GUARD_REFUSED", "MODEL_FAILED", undefined]) {
    await it.say();
    assertEquals(it.derive.error?.code, code);
  }
  assertEquals([it.derive.answer, it.results(), runs], ["I cannot say", ["GUARD_REFUSED"], 0]);
  assert(seen.includes("I cannot say") && !/sec|is 7/.test(seen));
  assert(it.facts.usage.outputTokens > 25, "refused steps count");
});

agentTest(
  "a guard that throws, hangs or gives anything but true lets nothing pass",
  async (chat) => {
    const cases: [() => never, string][] = [
      [() => JSON.parse("{") as never, "GUARD_FAILED"],
      [() => new Promise(() => {}) as never, "TIMEOUT"],
      [() => undefined as never, "GUARD_REFUSED"],
      [() => 1 as never, "GUARD_REFUSED"],
    ];
    for (const side of ["input", "output"]) {
      for (const [guard, code] of cases) {
        let isAsked = false;
        const agent = createAgent("guarded", {
          timeout: 1000,
          guard: { [side]: [() => (isAsked = true, guard())] },
        });
        await using it = chat(agent, [["Hi"]]);
        it.events.send({ text: "Hello" });
        await until(() => isAsked);
        await it.clock.advance(1000);
        assertEquals([it.derive.error?.code, it.facts.messages.length], [
          code,
          +(side === "output"),
        ]);
        if (code !== "GUARD_REFUSED") assertError(only(it.errors), code);
      }
    }
  },
);

agentTest("a stop while a guard thinks lands nothing of the step", async (chat) => {
  const checks = new Server<string, true>();
  const agent = createAgent("guarded", { guard: { output: [(text) => checks.ask(text)] } });
  await using it = chat(agent, [["Hi"]]);
  it.events.send({ text: "Hello" });
  await until(() => checks.calls.length);
  it.events.stop();
  await checks.calls[0].reply(true);
  assertEquals([it.facts.messages.length, it.facts.usage], [1, {
    inputTokens: 10,
    outputTokens: 5,
  }]);
});

agentTest("an escape in a JSON answer hides nothing from an output guard", async (chat) => {
  const seen: string[] = [];
  const agent = createAgent("careful", {
    output: z.array(z.string()),
    guard: { output: [(text) => (seen.push(text), !text.includes("café/😀"))] },
  });
  await using it = chat(agent, [[String.raw`["caf\u00E9\/\ud83d\ude00", "\u0022\\u0041\n"]`]]);
  await it.say();
  assertEquals([it.derive.answer, it.derive.error?.code], [null, "GUARD_REFUSED"]);
  assertEquals(seen, [String.raw`["café/😀", "\"\\u0041\n"]`]);
});
