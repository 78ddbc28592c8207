// Whatever a model writes or a tool gives, the conversation goes on and can be stored.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { z } from "zod";
import { parseSnapshot, serializeSnapshot } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";
import { assertError } from "../../support/harness.ts";
import { call, type Chunk, CUT, finish, HANG } from "./provider.ts";
import { agentTest, linesOf, until } from "./support.ts";

const DEEP = `{"value":${"[".repeat(5000)}${"]".repeat(5000)}}`;

function echoing() {
  const runs: unknown[] = [];
  const agent = createAgent("echo", {
    tools: {
      echo: {
        input: z.object({ value: z.unknown().optional(), n: z.number().optional() }),
        run: ({ value }) => (runs.push(value), value),
      },
    },
    agents: { helper: { description: "Helps" } },
  });
  return { runs, agent };
}

agentTest("a call that cannot run gets a result that says why", async (chat) => {
  const cases: [name: string, input: string, code: string, words: string][] = [
    ["echo", '{"value": ', "INVALID_INPUT", "JSON"],
    ["echo", '{"n":"one"}', "INVALID_INPUT", "n: Invalid input"],
    ["echo", "[1]", "INVALID_INPUT", "expected object"],
    ["echo", DEEP, "INVALID_INPUT", "100 levels"],
    ["helper", '{"task":7}', "INVALID_INPUT", "task"],
    ["helper", "null", "INVALID_INPUT", "task"],
    ["nope", "{}", "UNKNOWN_TOOL", '"nope"'],
    ["constructor", "{}", "UNKNOWN_TOOL", '"constructor"'],
    ["__proto__", "{}", "UNKNOWN_TOOL", '"__proto__"'],
    ["<b>echo</b> ", "{}", "UNKNOWN_TOOL", "no tool"],
    ["e".repeat(5000), "{}", "UNKNOWN_TOOL", "no tool"],
  ];
  const { runs, agent } = echoing();
  await using it = chat(agent, [...cases.map(([name, input]) => [call(name, input)]), ["Sorry"]]);
  await it.say();
  assertEquals([it.results(), runs], [cases.map(([, , code]) => code), []]);
  cases.forEach(([, , , words], i) =>
    assertStringIncludes(linesOf(it.requests[i + 1]).at(-1)!, words)
  );
  assertEquals([it.derive.answer, it.errors], ["Sorry", []]);
  const snapshot = it.system.getSnapshot();
  assertEquals(parseSnapshot(serializeSnapshot(snapshot)), snapshot);
});

agentTest("calls that share an id each run, and each get their own result", async (chat) => {
  const { agent } = echoing();
  const echo = (value: number) => call("echo", { value }, "__proto__");
  await using it = chat(agent, [[echo(1), echo(2)], [echo(3)], ["Done"]]);
  await it.say();
  const results = linesOf(it.requests[2]).filter((line) => line.startsWith("tool"));
  assertEquals(results, ["tool: 1", "tool: 2", "tool: 3"]);
});

agentTest("a __proto__ key in a call's input stays data", async (chat) => {
  const { agent } = echoing();
  const text = '{"__proto__":{"isAdmin":true}}';
  await using it = chat(agent, [[call("echo", `{"value":${text}}`)], ["Done"]]);
  await it.say();
  assertEquals(linesOf(it.requests[1])[2], `tool: ${text}`);
  assert(!("isAdmin" in {}) && !("isAdmin" in (it.results()[0] as object)));
});

agentTest(
  "a step that goes wrong fails the turn, runs nothing, and the next one works",
  async (chat) => {
    const cases: [Chunk[], code: string, words: string][] = [
      [["Hm", call("echo"), CUT], "MODEL_FAILED", ""],
      [[CUT], "MODEL_FAILED", ""],
      [[call("echo"), { error: { message: "overloaded" } }], "MODEL_FAILED", "overloaded"],
      [[call("echo"), { choices: 7 }], "MODEL_FAILED", "The model failed"],
      [Array.from({ length: 101 }, () => call("echo")), "MODEL_FAILED", "100 calls"],
      [[call("echo", ""), finish("length")], "REPLY_CUT_OFF", "length"],
      [["Hm", finish("content_filter")], "REPLY_CUT_OFF", "content-filter"],
    ];
    for (const [chunks, code, words] of cases) {
      const { runs, agent } = echoing();
      await using it = chat(agent, [chunks, ["Fine"]]);
      await it.say();
      assertEquals([it.derive.status, it.derive.error?.code, it.facts.draft], ["failed", code, ""]);
      assertStringIncludes(it.derive.error!.message, words);
      await it.say();
      assertEquals([it.derive.answer, runs], ["Fine", []]);
    }
  },
);

agentTest("a step may make 100 calls", async (chat) => {
  const { runs, agent } = echoing();
  await using it = chat(agent, [Array.from({ length: 100 }, () => call("echo")), ["Done"]]);
  await it.say();
  assertEquals([runs.length, it.derive.answer, it.errors], [100, "Done", []]);
});

agentTest("a stream that never ends is hung up on", async (chat) => {
  await using it = chat(echoing().agent, [[...Array(11).fill("x".repeat(100_000)), HANG]]);
  await it.say();
  assertStringIncludes(it.derive.error!.message, "1000000 characters");
  await until(() => it.counts.hangUps);
});

agentTest("an empty reply is an empty answer, and is left out of later prompts", async (chat) => {
  await using it = chat(echoing().agent, [[], ["Hi"]]);
  await it.say("a");
  assertEquals([it.derive.status, it.derive.answer], ["idle", ""]);
  await it.say("b");
  assertEquals(linesOf(it.requests[1]), ["user: a", "user: b"]);
});

agentTest(
  "a result is stored as JSON, and one with no such form is not run again",
  async (chat) => {
    const loop: unknown[] = [];
    loop.push(loop);
    const results = [
      {
        at: new Date(0),
        id: 7n,
        tags: new Set(["a"]),
        row: new (class {
          n = 1;
        })(),
      },
      loop,
      { close() {} },
      Symbol(),
      "x".repeat(200_001),
      JSON.parse(DEEP),
    ];
    let runs = 0;
    const agent = createAgent("odd", {
      tools: { get: { retry: { attempts: 3 }, run: () => results[runs++] } },
    });
    await using it = chat(agent, [results.map(() => call("get")), ["Done"]]);
    await it.say();
    const [stored, ...lost] = it.results();
    assertEquals(stored, { at: "1970-01-01T00:00:00.000Z", id: "7", tags: ["a"], row: { n: 1 } });
    assertEquals([lost, runs, it.derive.answer], [Array(5).fill("INVALID_RESULT"), 6, "Done"]);
    assertError(it.errors[1], "INVALID_RESULT", '"get" ran', '"close" is a function');
    serializeSnapshot(it.system.getSnapshot());
  },
);
