import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import * as v from "valibot";
import { z } from "zod";
import { t } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";
import { assertError, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { call } from "./provider.ts";
import { agentTest, linesOf, until } from "./support.ts";

agentTest(
  "a tool is offered with its JSON Schema, and runs on its schema's output",
  async (chat) => {
    const agent = createAgent("sums", {
      tools: {
        add: {
          description: "Adds",
          input: z.object({ a: z.number(), b: z.number().default(1) }),
          run: ({ a, b }, { services }) => ({ sum: a + b + services.bonus }),
        },
        shout: {
          input: v.objectAsync({ text: v.pipe(v.string(), v.toUpperCase()) }),
          jsonSchema: { type: "object", title: "Mine" },
          run: ({ text }) => text,
        },
      },
    });
    const script = [[call("add", { a: 2 }, "c1"), call("shout", { text: "hi" })], ["Done"]];
    await using it = chat(agent, script, () => ({ bonus: 10 }));
    await it.say();
    const [add, shout] = it.requests[0].tools!.map((tool) => tool.function);
    assertEquals([add.name, add.description], ["add", "Adds"]);
    assertStringIncludes(JSON.stringify(add.parameters), '"required":["a"]');
    assertEquals(shout.parameters, { type: "object", title: "Mine" });
    assertEquals(linesOf(it.requests[1]).slice(2), ['tool: {"sum":13}', "tool: HI"]);
    assertEquals(it.requests[1].messages[2].tool_call_id, "c1");
  },
);

agentTest("calls run side by side, and their results go back in the calls' order", async (chat) => {
  const server = new Server<number, number>();
  const agent = createAgent("wide", {
    tools: {
      get: { input: z.object({ n: z.number() }), concurrency: 2, run: ({ n }) => server.ask(n) },
    },
  });
  await using it = chat(agent, [[1, 2, 3].map((n) => call("get", { n })), ["Done"]]);
  it.events.send({ text: "Go" });
  await until(() => server.calls.length);
  assertEquals([server.inputs, it.system.status("TOOL:get").pending], [[1, 2], 1]);
  for (const index of [1, 2, 0]) await server.calls[index].reply(index + 1);
  await it.system.settle();
  assertEquals(linesOf(it.requests[1]).slice(2), ["tool: 1", "tool: 2", "tool: 3"]);
});

agentTest("what a tool throws goes to the model and to the error boundary", async (chat) => {
  const cause = new Error("out of stock");
  const agent = createAgent("shop", {
    tools: {
      order: { run: () => Promise.reject(cause) },
      odd: { run: () => Promise.reject(Object.create(null)) },
    },
  });
  await using it = chat(agent, [[call("order")], [call("odd")], ["Sorry"]]);
  await it.say();
  assertEquals([it.results(), it.derive.answer], [["TOOL_FAILED", "TOOL_FAILED"], "Sorry"]);
  assertStringIncludes(linesOf(it.requests[1])[2], "out of stock");
  assertEquals((assertError(it.errors[0], "TOOL_FAILED", '"order"').cause as Error).cause, cause);
  assertEquals(it.errors.length, 2);
});

agentTest("a tool is retried under one key, and each call has its own", async (chat) => {
  const seen: string[] = [];
  const agent = createAgent("flaky", {
    tools: {
      pay: {
        retry: { attempts: 3, initialDelay: 50 },
        run(_, { attempt, idempotencyKey }) {
          seen.push(idempotencyKey);
          if (attempt < 3) throw new Error("busy");
        },
      },
    },
  });
  await using it = chat(agent, [[call("pay"), call("pay")], ["Paid"]]);
  it.events.send({ text: "Go" });
  await until(() => it.clock.waits.length === 2);
  assertEquals(it.clock.waits, [50, 50]);
  await it.clock.advance(100);
  await it.system.settle();
  assertEquals([seen.length, new Set(seen).size, it.results(), it.errors], [
    6,
    2,
    [null, null],
    [],
  ]);
});

for (const cancel of ["withdrawn", "never"] as const) {
  for (
    const [retry, runs] of [
      [undefined, 1],
      [{ attempts: 2 }, 2],
      [{ attempts: 5, shouldRetry: (error: Error) => error.name !== "TimeoutError" }, 1],
    ] as const
  ) {
    const name = `a "${cancel}" tool that times out, with ${retry?.attempts ?? "no"} attempts`;
    agentTest(`${name}, gets one result`, async (chat) => {
      const server = new Server<void, string>();
      const agent = createAgent("slow", {
        tools: {
          slow: {
            cancel,
            retry,
            timeout: 1000,
            run: (_, { signal }) => server.ask(undefined, signal),
          },
        },
      });
      await using it = chat(agent, [[call("slow")], ["Sorry"]]);
      it.events.send({ text: "Go" });
      await until(() => server.calls.length);
      await it.clock.advance(runs * 1100 - 100);
      await it.system.settle();
      await server.calls[0].reply("late");
      assertEquals([server.aborted, it.results()], [Array(runs).fill(true), ["TIMEOUT"]]);
      assertError(only(it.errors), "TIMEOUT", '"slow"', "1000 ms");
    });
  }
}

agentTest("a shouldRetry that throws still leaves the call with a result", async (chat) => {
  const shouldRetry = () => JSON.parse("{");
  const agent = createAgent("odd", {
    tools: { get: { retry: { attempts: 2, shouldRetry }, run: () => Promise.reject("down") } },
  });
  await using it = chat(agent, [[call("get")], ["Sorry"]]);
  await it.say();
  assertEquals(it.results(), ["TOOL_FAILED"]);
  assertError(only(it.errors), "TOOL_FAILED", "down");
});

agentTest("a stop takes back a tool's writes, and leaves those of one that ended", async (chat) => {
  const agent = createAgent("notes", {
    facts: { quick: t.boolean().default(false), slow: t.boolean().default(false) },
    tools: {
      slow: { run: (_, { facts }) => new Promise(() => facts.slow = true) },
      quick: { run: (_, { facts }) => facts.quick = true },
    },
  });
  await using it = chat(agent, [[call("slow"), call("quick")]]);
  it.events.send({ text: "Go" });
  await it.system.when(() => it.results().length);
  assert(it.system.facts.slow);
  it.events.stop();
  await it.system.settle();
  assertEquals([it.system.facts.quick, it.system.facts.slow], [true, false]);
  assertEquals(it.results(), [true, "STOPPED"]);
});
