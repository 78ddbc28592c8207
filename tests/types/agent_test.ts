import { assertType, type IsExact } from "@std/testing/types";
import { anthropic } from "@ai-sdk/anthropic";
import type { MCPClient } from "@ai-sdk/mcp";
import { type LanguageModel as SdkModel, tool, type ToolSet } from "ai";
import { tool as tool6 } from "ai-6";
import { z } from "zod";
import { createSystem, t } from "@setpoint/core";
import {
  type AgentStatus,
  chatResponse,
  createAgent,
  createOrchestratorBuilder,
  type LanguageModel,
  type Tool,
} from "@setpoint/core/agent";
import { durableSystems } from "@setpoint/core/kv";

const model = { specificationVersion: "v4" } as Extract<SdkModel, { specificationVersion: "v4" }>;

Deno.test("a tool's schema types its run and its approve, in a delegate too", () => {
  const input = z.object({ order: z.string(), cents: z.number().default(0) });
  type Input = { order: string; cents: number };
  const apart: Tool<typeof input> = { input, run: ({ cents }) => cents.toFixed() };
  createAgent("support", {
    tools: {
      apart,
      refund: {
        input,
        approve: (given) => (assertType<IsExact<typeof given, Input>>(true), true),
        run: (given, { services, idempotencyKey }) => {
          assertType<IsExact<typeof given, Input>>(true);
          return services.pay(given, idempotencyKey);
        },
      },
      bare: { run: (given) => assertType<IsExact<typeof given, unknown>>(true) },
      // @ts-expect-error: no such field
      wrong: { input, run: ({ euros }) => euros },
    },
    agents: {
      billing: {
        description: "Bills",
        tools: {
          refund: { input, run: (given) => assertType<IsExact<typeof given, Input>>(true) },
        },
      },
      plain: { description: "Talks" },
    },
  });
  createOrchestratorBuilder("support")
    .tool("refund", { input, run: (given) => assertType<IsExact<typeof given, Input>>(true) });
});

Deno.test("an agent's facts, services and answer reach its tools, rules and system", () => {
  const agent = createAgent("support", {
    facts: { refunded: t.number().default(0) },
    services: { pay: t.object<(cents: number) => Promise<string>>() },
    output: z.object({ stars: z.number() }),
    tools: {
      refund: {
        run(_, { facts, services }) {
          assertType<IsExact<typeof facts.refunded, number>>(true);
          // @ts-expect-error: cents are a number
          return services.pay("7");
        },
      },
    },
    constraints: {
      capped: {
        when: (facts, derive) => {
          assertType<IsExact<typeof derive.status, AgentStatus>>(true);
          return facts.refunded > facts.usage.inputTokens;
        },
        require: { type: "STOP" },
      },
    },
  });
  const pay = () => Promise.resolve("paid");
  using system = createSystem({ module: agent, services: { model, pay } });
  assertType<IsExact<typeof system.derive.answer, { stars: number } | null>>(true);
  assertType<IsExact<typeof system.facts.refunded, number>>(true);
  system.events.deny({ id: "1" });
  system.events.stop();
  // @ts-expect-error: a message needs its text
  void (() => system.events.send({}));
  // @ts-expect-error: pay is missing
  void (() => createSystem({ module: agent, services: { model } }));
});

Deno.test("a system needs a model of the AI SDK, and takes other services undeclared", () => {
  const agent = createAgent("plain");
  using system = createSystem({ module: agent, services: { model, pay: () => {} } });
  assertType<IsExact<typeof system.derive.answer, string | null>>(true);
  assertType<
    Extract<SdkModel, { specificationVersion: "v3" }> extends LanguageModel ? true : false
  >(true);
  // @ts-expect-error: a model's name is not a model
  void (() => createSystem({ module: agent, services: { model: "openai/gpt" } }));
  // @ts-expect-error: the model is missing
  void (() => createSystem({ module: agent, services: {} }));
});

Deno.test("tools of the AI SDK fit beside the agent's own, which stay typed", () => {
  const inputSchema = z.object({ city: z.string() });
  const weather = tool({ inputSchema, execute: ({ city }) => city });
  const mcpTools = {} as Awaited<ReturnType<MCPClient["tools"]>>;
  createAgent("any", { tools: {} as ToolSet });
  createAgent("mixed", {
    tools: {
      ...mcpTools,
      weather,
      older: tool6({ inputSchema, execute: ({ city }) => city }),
      careful: { ...weather, cancel: "never", approve: true },
      inline: tool({ inputSchema, execute: ({ city }) => city.toUpperCase() }),
      search: anthropic.tools.webSearch_20250305(),
      own: {
        input: inputSchema,
        run: (given) => assertType<IsExact<typeof given, { city: string }>>(true),
      },
    },
    agents: { helper: { description: "Helps", tools: { weather } } },
  });
  void (() =>
    createAgent("wrong", {
      // @ts-expect-error: no such way to cancel
      tools: { wrong: { ...weather, cancel: "always" } },
    }));
  createOrchestratorBuilder("built").tool("weather", weather);
});

Deno.test("chatResponse takes a durable agent, and needs an id", () => {
  const module = createAgent("rated", {
    facts: { plan: t.string().default("free") },
    output: z.object({ stars: z.number() }),
    prepareStep: ({ messages, facts }) => facts.plan ? { messages: messages.slice(-9) } : undefined,
  });
  void ((kv: Deno.Kv, request: Request) => {
    const chats = durableSystems(kv, { module, prefix: ["chats"], services: { model } });
    chatResponse(chats, request, { id: "ada" });
    chatResponse(chats, request, { id: (id, { headers }) => headers.has("cookie") && id });
    // @ts-expect-error: the id is required
    chatResponse(chats, request, {});
  });
});
