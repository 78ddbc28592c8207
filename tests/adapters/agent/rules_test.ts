// The user's own facts, constraints and resolvers beside the agent's.
import { assertEquals } from "@std/assert";
import { z } from "zod";
import { createSystem, t } from "@setpoint/core";
import {
  type AgentSchema,
  constraint,
  createAgent,
  createOrchestratorBuilder,
  when,
} from "@setpoint/core/agent";
import { assertError, only } from "../../support/harness.ts";
import { call, HANG, providers, serveScript } from "./provider.ts";
import { agentTest, linesOf, until } from "./support.ts";

agentTest("a rule's STOP comes before the tool that it is meant to prevent", async (chat) => {
  let runs = 0;
  const agent = createAgent("careful", {
    tools: { pay: { cancel: "never", run: () => runs++ } },
    constraints: {
      oneCallAtMost: {
        when: ({ messages }) =>
          messages.some((each) => each.role === "assistant" && each.parts.length > 1),
        require: { type: "STOP" },
      },
    },
  });
  await using it = chat(agent, [[call("pay"), call("pay")]]);
  await it.say();
  assertEquals([runs, it.results(), it.derive.status], [0, ["STOPPED", "STOPPED"], "idle"]);
});

agentTest("a rule can stop a stream by its draft", async (chat) => {
  const agent = createAgent("terse", {
    constraints: {
      short: when<AgentSchema>(({ draft }) => draft.length > 5).require({ type: "STOP" }),
    },
  });
  await using it = chat(agent, () => ["Once ", "upon ", HANG]);
  for (const turn of [1, 2]) {
    await it.say();
    assertEquals([it.facts.draft, it.facts.messages.length], ["", turn]);
    await until(() => it.counts.hangUps === turn);
  }
});

for (const isAsync of [false, true]) {
  agentTest(
    `a${isAsync ? "n async" : ""} tool whose write calls for a STOP keeps its result`,
    async (chat) => {
      const agent = createAgent("capped", {
        facts: { spent: t.number().default(0) },
        tools: {
          pay: {
            run: isAsync
              ? async (_, { facts }) => facts.spent += await Promise.resolve(60)
              : (_, { facts }) => facts.spent += 60,
          },
        },
        constraints: {
          capped: {
            when: ({ spent }, { status }) => spent > 100 && status === "working",
            require: { type: "STOP" },
          },
        },
      });
      await using it = chat(agent, () => [call("pay")]);
      await it.say();
      await it.say();
      assertEquals([it.system.facts.spent, it.results(), it.requests.length], [120, [60, 120], 2]);
    },
  );
}

agentTest("a rule can SEND, through the guards, and have a resolver of its own", async (chat) => {
  const agent = createAgent("polite", {
    instructions: ({ facts }) => `Greet ${facts.name}.`,
    guard: { input: [(text) => text !== "Rude"] },
    facts: {
      name: t.string().default("Ada"),
      opener: t.string().default("Rude"),
      saved: t.string().optional(),
    },
    constraints: {
      opened: constraint<AgentSchema<{ opener: ReturnType<typeof t.string<string>> }>>()
        .when(({ messages }) => messages.length === 0)
        .require(({ opener }) => ({ type: "SEND", text: opener }))
        .build(),
      saved: {
        when: (_, { answer }) => answer,
        require: (_, { answer }) => ({ type: "SAVE", answer }),
      },
    },
    resolvers: {
      save: { requirement: "SAVE", resolve: ({ answer }, { facts }) => facts.saved = answer },
    },
  });
  await using it = chat(agent, [["Hello, Ada"]]);
  await it.system.settle();
  assertEquals(it.derive.error?.code, "GUARD_REFUSED");
  it.system.facts.opener = "";
  await it.system.settle();
  assertError(only(it.errors), "INVALID_REQUIREMENT", '"text"');
  it.system.facts.opener = "Begin";
  await it.system.settle();
  assertEquals(linesOf(only(it.requests)), ["system: Greet Ada.", "user: Begin"]);
  assertEquals(it.system.facts.saved, "Hello, Ada");
});

agentTest("the builder makes the same agent, and each call gives a new builder", async (chat) => {
  const base = createOrchestratorBuilder("built")
    .facts({ total: t.number().default(0) })
    .instructions("Add.")
    .budget({ tokens: 500 })
    .tool("add", {
      input: z.object({ n: z.number() }),
      run: ({ n }, { facts }) => facts.total += n,
    });
  base.tool("unused", { run: () => {} });
  const agent = base
    .agent("helper", { description: "Helps" })
    .output(z.object({ total: z.number() }))
    .constraint("small", { when: ({ total }) => total > 5, require: { type: "TRIM" } })
    .resolver("trim", { requirement: "TRIM", resolve: (_, { facts }) => facts.total = 5 })
    .build();
  await using it = chat(agent, [[call("add", { n: 7 })], ['{"total":7}']]);
  await it.say();
  const { tools, max_tokens, messages } = it.requests[0];
  assertEquals(tools!.map((tool) => tool.function.name), ["add", "helper"]);
  assertEquals([max_tokens, messages[0].content], [500, "Add."]);
  assertEquals([it.system.derive.answer?.total, it.system.facts.total], [7, 5]);
});

Deno.test("one agent can be two modules of a system, which do not mix", async () => {
  await using server = serveScript(({ messages }) =>
    messages.length === 1 ? [call("echo", { text: messages[0].content })] : [messages[2].content!]
  );
  const agent = createAgent("echo", {
    tools: { echo: { input: z.object({ text: z.string() }), run: ({ text }) => text } },
  });
  const model = providers["openai-compatible 3"](server.url);
  using system = createSystem({ modules: { left: agent, right: agent }, services: { model } });
  system.start();
  system.events.left.send({ text: "L" });
  system.events.right.send({ text: "R" });
  await system.settle();
  assertEquals([system.derive.left.answer, system.derive.right.answer], ["L", "R"]);
});
