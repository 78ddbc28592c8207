import { assertEquals } from "@std/assert";
import { createAgent, createOrchestratorBuilder, type UserMessage } from "@setpoint/core/agent";
import { assertError, only } from "../../support/harness.ts";
import { calls, finish, type Loose, start, toolCall } from "./scripted.ts";

const tools = { find: { run: () => "found" }, pay: { run: () => "paid" } };

Deno.test("prepareStep shortens and rewrites the prompt, and no stored message", async () => {
  const agent = createOrchestratorBuilder("brief").prepareStep(({ messages }) => {
    (messages.at(-1) as UserMessage).text += "!";
    return Promise.resolve({ messages: messages.slice(-1) });
  }).build();
  using it = start(agent);
  await it.say("a");
  await it.say("b");
  assertEquals(only<Loose>(it.requests[1].prompt).content[0].text, "b!");
  assertEquals(it.texts(), ["a", "Done.", "b", "Done."]);
});

Deno.test("a window that cuts a call off from its result is still a valid prompt", async () => {
  const ids = { toolCallId: "call-search", toolName: "search" };
  const pause = finish("stop", { finishReason: { unified: "stop", raw: "pause_turn" } });
  const agent = createAgent("brief", {
    tools,
    prepareStep: ({ messages }) => ({ messages: [messages[0], ...messages.slice(1).slice(-2)] }),
  });
  using it = start(agent, [
    [toolCall("search", {}, { providerExecuted: true }), pause],
    calls({ type: "tool-result", ...ids, result: 1 }, toolCall("find")),
  ]);
  await it.say();
  const parts = it.requests[2].prompt.slice(1).flatMap(({ content }: Loose) => content);
  assertEquals(parts.map(({ toolCallId }: Loose) => toolCallId), ["call-find", "call-find"]);
});

Deno.test("settings and active tools hold for one step, and an inactive tool does not run", async () => {
  const agent = createAgent("staged", {
    tools,
    agents: { helper: { description: "Helps" } },
    settings: { temperature: 1, seed: 7 },
    prepareStep({ stepNumber }) {
      if (stepNumber > 0) return;
      return { activeTools: ["find"], settings: { temperature: 0, toolChoice: "required" } };
    },
  });
  using it = start(agent, [calls(toolCall("find"), toolCall("pay"), toolCall("helper"))]);
  await it.say();
  const summary = ({ tools, temperature, seed, toolChoice }: Loose) =>
    `${tools.map(({ name }: Loose) => name)} ${temperature} ${seed} ${toolChoice.type}`;
  assertEquals(it.requests.map(summary), ["find 0 7 required", "find,pay,helper 1 7 auto"]);
  assertEquals(it.results(), ["UNKNOWN_TOOL", "UNKNOWN_TOOL", "found"]);
});

Deno.test("a prepareStep that throws or gives something unusable fails the turn by name", async () => {
  const cases: [() => unknown, string][] = [
    [() => Promise.reject(new Error("no summary")), "no summary"],
    [() => ({ model: "small" }), '"model"'],
    [() => ({ messages: [] }), '"messages"'],
    [() => ({ messages: [{ role: "user", content: "In short" }] }), "stored form"],
    [() => ({ messages: [{ role: "system", content: "In short" }] }), '"instructions"'],
    [() => ({ messages: [{ role: "tool", id: "1", tool: "find" }] }), "more than tool results"],
    [() => ({ settings: { temprature: 1 } }), "temprature"],
    [() => ({ activeTools: ["fnid"] }), '"fnid"'],
    [() => ({ settings: { maxTokens: 1 } }), "maxTokens"],
  ];
  for (const [prepareStep, words] of cases) {
    using it = start(createAgent("odd", { tools, prepareStep: prepareStep as Loose }));
    await it.say();
    assertError(only(it.errors), "MODEL_FAILED", "prepareStep", words);
    assertEquals(it.requests, []);
  }
});
