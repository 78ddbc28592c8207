// A model that plays stream parts as the provider specification has them, with no provider between.
import { createSystem } from "@setpoint/core";
import type { Agent, LanguageModel } from "@setpoint/core/agent";
import { harness } from "../../support/harness.ts";
import { resultsIn } from "./support.ts";

// deno-lint-ignore no-explicit-any
export type Loose = any;

/** The parts of one step. A promise among them holds the stream until it resolves. */
export type Step = (object | Promise<unknown>)[];

export const finish = (unified = "stop", more: object = {}) => ({
  type: "finish",
  finishReason: { unified, raw: unified },
  usage: { inputTokens: { total: 10 }, outputTokens: { total: 5 } },
  ...more,
});

export const delta = (delta: string, type = "text") => ({ type: `${type}-delta`, id: "0", delta });

export const text = (text: string, type = "text") => [
  { type: `${type}-start`, id: "0" },
  delta(text, type),
  { type: `${type}-end`, id: "0" },
];

export const toolCall = (toolName: string, input: unknown = {}, more: object = {}) => ({
  type: "tool-call",
  toolCallId: `call-${toolName}`,
  toolName,
  input: JSON.stringify(input),
  ...more,
});

export const answer = (words: string): Step => [...text(words), finish()];
export const calls = (...parts: object[]): Step => [...parts, finish("tool-calls")];
export const failing = (message: string): Step => [{ type: "error", error: new Error(message) }];

/** Plays the steps in order, or asks a function for each. Past the last, it answers "Done.". */
export function scriptedModel(
  script: Step[] | ((request: Loose) => Step),
  specificationVersion: LanguageModel["specificationVersion"] = "v4",
) {
  const requests: Loose[] = [];
  return {
    specificationVersion,
    provider: "scripted",
    modelId: "scripted",
    supportedUrls: {},
    requests,
    doStream(request: Loose) {
      const step = Array.isArray(script) ? script[requests.length] : script(request);
      const parts = [...step ?? answer("Done.")];
      requests.push(request);
      const stream = new ReadableStream({
        async pull(controller) {
          while (parts[0] instanceof Promise) await parts.shift();
          if (parts.length > 0) controller.enqueue(parts.shift());
          else controller.close();
        },
      });
      return Promise.resolve({ stream });
    },
  };
}

/** Starts an agent on a scripted model. */
export function start(
  agent: unknown,
  script: Parameters<typeof scriptedModel>[0] = [],
  { version = "v4" as "v3" | "v4", services = {} } = {},
) {
  const model = scriptedModel(script, version);
  const { errors, options, clock } = harness();
  const system = createSystem({
    module: agent as Agent,
    services: { model, ...services },
    ...options,
  });
  system.start();
  const { facts, derive, events } = system;
  return {
    system,
    facts,
    derive,
    events,
    errors,
    clock,
    requests: model.requests,
    say(text = "Hello", more: object = {}) {
      events.send({ text, ...more });
      return system.settle();
    },
    results: () => resultsIn(facts.messages),
    /** The transcript, with each message as its text. */
    texts: () =>
      facts.messages.map((message) => {
        if (message.role !== "assistant") {
          return message.role === "user" ? message.text : "(result)";
        }
        return message.parts.map((part) => part.type === "text" ? part.text : "").join("");
      }),
    [Symbol.dispose]: () => system.destroy(),
  };
}

/** A value as JSON has it, without the fields that are `undefined`. */
export const plain = (value: unknown): Loose => JSON.parse(JSON.stringify(value));
