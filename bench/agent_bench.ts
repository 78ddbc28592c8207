// An agent beside the AI SDK's own loop, on the same mock model.
import "./production.ts";
import { stepCountIs, streamText } from "ai";
import { MockLanguageModelV4 } from "ai/test";
import { z } from "zod";
import { createSystem } from "@setpoint/core";
import { createAgent, type Message } from "@setpoint/core/agent";
import { compare, type Subject } from "./measure.ts";

const STEPS = 10;
const PARTS = 10_000;
const input = z.object({ n: z.number() });
const double = ({ n }: { n: number }) => ({ n: n * 2 });

const finish = (unified: string) => ({
  type: "finish",
  finishReason: { unified },
  usage: { inputTokens: { total: 10 }, outputTokens: { total: 5 } },
});

function* text(parts: number) {
  yield { type: "text-start", id: "0" };
  for (let i = 0; i < parts; i++) yield { type: "text-delta", id: "0", delta: "word " };
  yield { type: "text-end", id: "0" };
  yield finish("stop");
}

function* call(n: number) {
  yield { type: "tool-call", toolCallId: `${n}`, toolName: "double", input: `{"n":${n}}` };
  yield finish("tool-calls");
}

/** A model that calls a tool in each step but the last, and then writes `parts` words. */
function modelOf(steps: number, parts: number): MockLanguageModelV4 {
  let step = 0;
  const doStream = () => {
    const chunks: Iterator<object> = ++step < steps ? call(step) : text(parts);
    const pull = (controller: ReadableStreamDefaultController) => {
      const { done, value } = chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    };
    return Promise.resolve({ stream: new ReadableStream({ pull }) });
  };
  return new MockLanguageModelV4({ doStream });
}

const agent = createAgent("bench", { tools: { double: { input, run: double } } });

/** Each turn makes a system, and has a listener that follows the draft. */
const setpoint = (steps: number, parts: number, earlier = 0) => (): Subject => {
  const messages = Array.from(
    { length: earlier },
    (_, i): Message =>
      i % 2
        ? { role: "assistant", parts: [{ type: "text", text: `Answer ${i}` }] }
        : { role: "user", text: `Question ${i}` },
  );
  let isDone = false;
  return {
    async step() {
      const services = { model: modelOf(steps, parts) };
      using system = createSystem({ module: agent, services, initialFacts: { messages } });
      let seen = 0;
      system.watch("draft", (draft) => draft && seen++);
      system.start();
      system.events.send({ text: "Go" });
      await system.settle();
      isDone = seen === parts && system.derive.answer!.length === parts * 5 &&
        system.facts.messages.length === earlier + steps * 2;
    },
    done: () => isDone,
  };
};

const sdk = (steps: number, parts: number) => (): Subject => {
  const tools = { double: { inputSchema: input, execute: double } };
  let isDone = false;
  return {
    async step() {
      const model = modelOf(steps, parts);
      const result = streamText({ model, tools, prompt: "Go", stopWhen: stepCountIs(20) });
      let seen = 0;
      for await (const _ of result.textStream) seen++;
      isDone = seen === parts && (await result.text).length === parts * 5 &&
        (await result.steps).length === steps;
    },
    done: () => isDone,
  };
};

const once = { times: 1, async: true };

compare("a turn of 10 steps with tools", once, {
  "Setpoint": setpoint(STEPS, 1),
  "AI SDK": sdk(STEPS, 1),
});

compare("a stream of 10,000 parts", once, {
  "Setpoint": setpoint(1, PARTS),
  "AI SDK": sdk(1, PARTS),
});

compare("the same stream, later in a conversation", once, {
  "after 10 messages": setpoint(1, PARTS, 10),
  "after 1,000 messages": setpoint(1, PARTS, 1000),
});
