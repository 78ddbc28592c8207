import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { z } from "zod";
import { createAgent, type LanguageModel, type Tool } from "@setpoint/core/agent";
import { assertError, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { type Answer, call, HANG, refusal, type Sent, usage } from "./provider.ts";
import { agentTest, linesOf, until } from "./support.ts";

/** Answers each thread from its own script, which is chosen by its first message. */
function byTask(scripts: Record<string, Answer[]>) {
  return ({ messages }: Sent) =>
    scripts[messages.find(({ role }) => role === "user")!.content!].shift()!;
}

const ask = (task: string) => call("billing", { task });

function office(pay: Tool, tokens = Infinity) {
  return createAgent("office", {
    instructions: "Lead.",
    budget: { tokens },
    agents: { billing: { description: "Knows money", instructions: "Count.", tools: { pay } } },
  });
}

const pay = { run: () => "paid" };

agentTest("delegates work side by side, each with its own transcript", async (chat) => {
  const both = Promise.withResolvers<void>();
  await using it = chat(
    office(pay),
    byTask({
      Hello: [[ask("a"), ask("b")], ["Both done"]],
      a: [["Not the draft", both.promise, call("pay")], ["A done"]],
      b: [["B", both.promise, " done"]],
    }),
  );
  it.events.send({ text: "Hello" });
  await until(() =>
    Object.values(it.facts.streaming).filter((used) => used.outputTokens).length === 2
  );
  assertEquals(it.facts.draft, "");
  both.resolve();
  await it.system.settle();

  const toolsOf = (sent: Sent) => sent.tools!.map((tool) => tool.function.name);
  assertEquals(it.requests.map(toolsOf), [["billing"], ["pay"], ["pay"], ["pay"], ["billing"]]);
  assertEquals(linesOf(it.requests[3]), [
    "system: Count.",
    "user: a",
    "assistant: Not the draft",
    "tool: paid",
  ]);
  assertEquals(linesOf(it.requests[4]).slice(3), ["tool: A done", "tool: B done"]);
  assertEquals([it.derive.answer, it.facts.usage.inputTokens], ["Both done", 50]);
  assertEquals(Object.keys(it.facts.turn.threads), ["main"]);
});

agentTest("a delegate's approvals come up, and a new message declines them", async (chat) => {
  await using it = chat(
    office({ ...pay, approve: true }),
    byTask({
      Hello: [[ask("a")], ["Fine"]],
      a: [[call("pay")], [call("pay")], ["Paid once"]],
    }),
  );
  await it.say();
  assertEquals([it.derive.status, only(it.derive.approvals).tool], ["awaiting-approval", "pay"]);
  it.events.approve(only(it.derive.approvals));
  await it.system.settle();
  await it.say("Enough");
  assertStringIncludes(linesOf(it.requests[3]).at(-1)!, "a new message");
  assertEquals(linesOf(it.requests[4]).slice(3), ["tool: Paid once", "user: Enough"]);
});

agentTest("delegates share the one budget", async (chat) => {
  await using it = chat(
    office(pay, 115),
    byTask({
      Hello: [[ask("a"), ask("b")]],
      a: [[call("pay"), usage(50, 50)]],
      b: [[call("pay"), usage(50, 50)]],
    }),
  );
  await it.say();
  assertEquals(it.requests.map((sent) => sent.max_tokens), [115, 50, 50]);
  assertEquals([it.results(), it.derive.error?.code], [
    ["BUDGET_SPENT", "BUDGET_SPENT"],
    "BUDGET_SPENT",
  ]);
});

agentTest("stop ends every delegate's stream and tool", async (chat) => {
  const server = new Server<void, string>();
  await using it = chat(
    office({ run: (_, { signal }) => server.ask(undefined, signal) }),
    byTask({
      Hello: [[ask("a"), ask("b")], ["Fine"]],
      a: [["…", HANG]],
      b: [[call("pay")]],
    }),
  );
  it.events.send({ text: "Hello" });
  await until(() => server.calls.length && Object.values(it.facts.streaming)[0]?.outputTokens);
  it.events.stop();
  const stopped = JSON.stringify(it.facts);
  await server.calls[0].reply("late");
  await until(() => it.counts.hangUps);
  assertEquals([server.aborted, it.results()], [[true], ["STOPPED", "STOPPED"]]);
  assertEquals([JSON.stringify(it.facts), it.derive.status], [stopped, "idle"]);
  await it.say();
});

agentTest("the caller hears of a payment that a stopped delegate's delegate made", async (chat) => {
  const server = new Server<void, string>();
  const tools = { pay: { cancel: "never", run: () => server.ask() } } as const;
  const agent = createAgent("office", {
    agents: { billing: { description: "Bills", agents: { bank: { description: "Pays", tools } } } },
  });
  await using it = chat(
    agent,
    byTask({
      Hello: [[ask("a")], ["Fine"]],
      a: [[call("bank", { task: "b" })]],
      b: [[call("pay")]],
    }),
  );
  it.events.send({ text: "Hello" });
  await until(() => it.system.status("billing/bank/TOOL:pay").inflight && server.calls.length);
  it.events.stop();
  it.events.send({ text: "Did it go through?" });
  await server.calls[0].reply("receipt 7");
  await it.system.settle();
  const [result, question] = linesOf(it.requests[3]).slice(2);
  assert(/stopped.*"pay".*receipt 7/.test(result), result);
  assertEquals(question, "user: Did it go through?");
});

agentTest(
  "a delegate that fails, runs on or is refused gives its caller an error",
  async (chat) => {
    const agent = createAgent("office", {
      agents: {
        billing: {
          description: "Bills",
          maxSteps: 1,
          tools: { pay },
          guard: { input: [(task) => task !== "c"] },
          output: z.object({ cents: z.number() }),
        },
      },
    });
    await using it = chat(
      agent,
      byTask({
        Hello: [..."abcd"].map((task): Answer => [ask(task)]).concat([["Sorry"]]),
        a: [refusal(400)],
        b: [[call("pay")]],
        d: [['{"cents":7}']],
      }),
    );
    await it.say();
    assertEquals(it.results(), ["MODEL_FAILED", "TOO_MANY_STEPS", "GUARD_REFUSED", { cents: 7 }]);
    assertEquals([it.derive.status, it.derive.answer], ["idle", "Sorry"]);
    assertError(only(it.errors), "MODEL_FAILED", "billing/MODEL");
  },
);

agentTest("a delegate can have a model of its own", async (chat) => {
  let steps = 0;
  const counting = (model: LanguageModel): LanguageModel => ({
    specificationVersion: model.specificationVersion,
    doStream: (options) => (steps++, model.doStream(options)),
  });
  const agent = createAgent("office", {
    agents: { billing: { description: "Bills", model: "small" } },
  });
  await using it = chat(
    agent,
    [[ask("a")], ["A"], ["Done"]],
    (model) => ({ small: counting(model) }),
  );
  await it.say();
  assertEquals([steps, it.results()], [1, ["A"]]);
});
