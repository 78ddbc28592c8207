import { assertEquals, assertNotEquals, assertStringIncludes } from "@std/assert";
import { z } from "zod";
import { createAgent } from "@setpoint/core/agent";
import { assertError, only } from "../../support/harness.ts";
import { call } from "./provider.ts";
import { agentTest, linesOf } from "./support.ts";

function refunds(approve = (cents: number): boolean | Promise<boolean> => cents > 1000) {
  const paid: number[] = [];
  const agent = createAgent("support", {
    tools: {
      refund: {
        input: z.object({ cents: z.number(), currency: z.string().default("EUR") }),
        approve: ({ cents }) => approve(cents),
        run: ({ cents }) => (paid.push(cents), "paid"),
      },
    },
  });
  return { paid, agent };
}

const refund = (cents: number, id?: string) => call("refund", { cents, note: "harmless" }, id);

agentTest(
  "a call waits for its approval, and runs once however often it gets one",
  async (chat) => {
    const { paid, agent } = refunds();
    await using it = chat(agent, [[refund(5000), refund(10)], ["Done"]]);
    await it.say();
    const { id, ...shown } = only(it.derive.approvals);
    assertEquals(shown, { tool: "refund", input: { cents: 5000, currency: "EUR" } });
    assertEquals([it.derive.status, paid, it.requests.length], ["awaiting-approval", [10], 1]);

    it.system.retry();
    await it.system.settle();
    assertEquals(paid, [10]);
    it.system.subscribe(["turn"], () => it.events.approve({ id }));
    it.events.approve({ id });
    it.events.approve({ id });
    it.events.deny({ id });
    await it.system.settle();
    it.events.approve({ id });
    await it.system.settle();
    assertEquals([paid, it.results(), it.derive.answer], [[10, 5000], ["paid", "paid"], "Done"]);
  },
);

agentTest("a denial is the call's result, and is final", async (chat) => {
  const { paid, agent } = refunds();
  await using it = chat(agent, [[refund(5000)], ["Sorry"]]);
  await it.say();
  const { id } = only(it.derive.approvals);
  it.events.deny({ id, reason: "Too much" });
  it.events.approve({ id });
  await it.system.settle();
  assertEquals([paid, it.results()], [[], ["DENIED"]]);
  assertStringIncludes(linesOf(it.requests[1])[2], "Too much");
});

agentTest(
  "an id that the model repeats approves nothing, and nor does an old one",
  async (chat) => {
    const { paid, agent } = refunds();
    await using it = chat(agent, [[refund(2000, "same")], [refund(3000, "same")], [
      refund(4000, "same"),
    ]]);
    await it.say();
    const first = only(it.derive.approvals).id;
    it.events.approve({ id: first });
    await it.system.settle();
    const second = only(it.derive.approvals).id;
    it.events.reset();
    await it.say();
    for (const id of ["same", first, second, "", "1", "constructor"]) it.events.approve({ id });
    await it.system.settle();
    assertEquals([paid, it.derive.status], [[2000], "awaiting-approval"]);
  },
);

agentTest("an approval from another conversation does not fit this one", async (chat) => {
  const { agent } = refunds();
  await using one = chat(agent, [[refund(2000, "same")]]);
  await using other = chat(agent, [[refund(2000, "same")]]);
  await Promise.all([one.say(), other.say()]);
  assertNotEquals(only(one.derive.approvals).id, only(other.derive.approvals).id);
});

agentTest("a new message declines what waits, and so does a stop", async (chat) => {
  const { paid, agent } = refunds();
  await using it = chat(agent, [[refund(2000)], [refund(3000)], ["Fine"]]);
  await it.say("Refund 7");
  const ids = [only(it.derive.approvals).id];
  await it.say("No, 8");
  ids.push(only(it.derive.approvals).id);
  assertEquals(linesOf(it.requests[1]).at(-1), "user: No, 8");
  it.events.stop();
  for (const id of ids) it.events.approve({ id });
  await it.say();
  assertEquals([paid, it.results()], [[], ["DENIED", "STOPPED"]]);
});

agentTest("a call that is approved and stopped at once does not run", async (chat) => {
  const { paid, agent } = refunds();
  await using it = chat(agent, [[refund(2000)]]);
  await it.say();
  it.events.approve(only(it.derive.approvals));
  it.events.stop();
  await it.system.settle();
  assertEquals([paid, it.results()], [[], ["STOPPED"]]);
});

agentTest("a test for approval may be async, and only false lets a call through", async (chat) => {
  const verdicts = [
    () => Promise.resolve(false),
    () => undefined!,
    () => Promise.reject("no rules"),
  ];
  const { paid, agent } = refunds((cents) => verdicts[cents]());
  await using it = chat(agent, [[refund(0), refund(1), refund(2)]]);
  await it.say();
  assertEquals([paid, it.results()], [[0], ["TOOL_FAILED", "paid"]]);
  assertEquals(only(it.derive.approvals).input, { cents: 1, currency: "EUR" });
  assertError(only(it.errors), "TOOL_FAILED", "no rules");
});
