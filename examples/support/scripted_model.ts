// A stand-in for a language model: a few rules that match words, streamed as a model would.
import { setTimeout as sleep } from "node:timers/promises";
import type { LanguageModel, ModelCall } from "@setpoint/core/agent";
import type { Order } from "./agent.ts";

interface Content {
  text?: string;
  toolName?: string;
  output?: { type: string; value: unknown };
}

type Step = [text: string, ...calls: [tool: string, input: object][]];

const POLICY = "You can send anything back within thirty days, opened or not. Write the order's " +
  "number on the box, and hand it to any parcel shop: the label is on us. We pay you back as soon " +
  "as the carrier has scanned it. Small amounts go out at once, and a colleague looks at larger " +
  "ones first. Beans that you did not enjoy need not come back at all. Give them to a neighbour, " +
  "tell us what was wrong with them, and we will suggest a roast that suits you better.";

const POLICY_PAGE = { title: "Our returns policy", url: "https://shop.example/returns" };

const dollars = (cents: number) => `$${(cents / 100).toFixed(2)}`;

function nextStep({ prompt, tools = [] }: ModelCall): Step {
  const contentOf = (message?: { content: unknown }) => message?.content as Content[];
  const asked = contentOf(prompt.findLast(({ role }) => role === "user"))[0].text ?? "";
  const orders = asked.match(/\d+/g) ?? [];
  const [order] = orders;
  const results = contentOf(prompt.at(-1));
  const { toolName, output } = results[0];

  if (output?.type === "error-text") return [`I did not go through with that. ${output.value}`];
  switch (toolName) {
    case "findOrder": {
      const found = output!.value as Order | null;
      if (!found) return [`I cannot find order ${order}. Try 7, 8 or 9.`];
      const cents = found.cents - found.refundedCents;
      if (!cents) return [`Order ${order} has been paid back already.`];
      const text = `That is the ${found.item.toLowerCase()}, so I will pay back ${dollars(cents)}.`;
      return [text, ["refund", { order, cents }]];
    }
    case "refund":
      return [`Done. Your receipt is ${(output!.value as { receipt: string }).receipt}.`];
    case "track":
      return [`Order ${order} ${output!.value}.`];
    case "shipping":
      return [results.map(({ output }) => output!.value).join(" ")];
  }
  if (tools.some(({ name }) => name === "track")) return ["", ["track", { order }]];
  if (order && /refund/i.test(asked)) return ["Let me look that up.", ["findOrder", { order }]];
  if (order && /where|track/i.test(asked)) {
    const tasks = orders.map((order): Step[1] => ["shipping", { task: `Track order ${order}` }]);
    return ["I will ask shipping.", ...tasks];
  }
  if (/return/i.test(asked)) return [POLICY];
  return [`I am only a script, and have no line for “${asked}”. Ask about a refund or a parcel.`];
}

/** A model that writes a word every `wordMs`. It gives no token counts, so the agent estimates. */
export function scriptedModel(wordMs: number): LanguageModel {
  async function* partsOf(call: ModelCall) {
    const [text, ...calls] = nextStep(call);
    for (const delta of text.match(/\S+\s*/g) ?? []) {
      if (wordMs) await sleep(wordMs);
      yield { type: "text-delta", id: "text", delta };
    }
    if (text === POLICY) yield { type: "source", sourceType: "url", id: "returns", ...POLICY_PAGE };
    for (const [toolName, input] of calls) {
      const toolCallId = crypto.randomUUID();
      yield { type: "tool-call", toolCallId, toolName, input: JSON.stringify(input) };
    }
    yield { type: "finish", finishReason: { unified: calls.length ? "tool-calls" : "stop" } };
  }
  return {
    specificationVersion: "v4",
    doStream: (call) => Promise.resolve({ stream: ReadableStream.from(partsOf(call)) }),
  };
}
