import { assertEquals } from "@std/assert";
import { parseSnapshot } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";
import { only } from "../../support/harness.ts";
import { agentTest, linesOf } from "./support.ts";

const stored = Deno.readTextFileSync(new URL("../../fixtures/agent_v1.json", import.meta.url));

agentTest(
  "a stored conversation, in which a delegate awaits approval, carries on",
  async (chat) => {
    const agent = createAgent("office", {
      agents: {
        billing: {
          description: "Bills",
          tools: {
            pay: {
              approve: true,
              run: (input, { idempotencyKey }) => [input, idempotencyKey.length],
            },
          },
        },
      },
    });
    await using it = chat(agent, [["Paid"], ["All done"]]);
    it.system.restore(parseSnapshot(stored));
    it.events.approve(only(it.derive.approvals));
    await it.system.settle();
    assertEquals(it.requests.map(linesOf), [
      ["user: Pay order 7", "assistant: pay()", 'tool: [{"cents":8900},34]'],
      [
        "user: Refund order 7",
        "assistant: One moment.",
        "tool: found",
        'tool: There is no tool "nope".',
        "tool: Paid",
      ],
    ]);
    assertEquals([it.derive.answer, it.facts.usage], ["All done", {
      inputTokens: 40,
      outputTokens: 20,
    }]);
  },
);

agentTest("a stored conversation whose delegate no longer exists carries on", async (chat) => {
  await using it = chat(createAgent("office"), [["I cannot"]]);
  it.system.restore(parseSnapshot(stored));
  it.events.approve(only(it.derive.approvals));
  await it.system.settle();
  assertEquals(linesOf(only(it.requests)).at(-1), "tool: This tool no longer exists: billing");
  assertEquals(it.derive.answer, "I cannot");
});
