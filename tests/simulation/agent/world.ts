// A model, tools and guards that do nothing until the program tells them to.
import { t } from "@setpoint/core";
import { createAgent, type LanguageModel, type ModelCall, type Tool } from "@setpoint/core/agent";
import { z } from "zod";

export interface Settings {
  budget?: number;
  timeout?: number;
  guardsInput?: boolean;
  guardsOutput?: boolean;
}

/** Something that waits for the program. */
export interface Pending {
  signal: AbortSignal;
  isOver?: boolean;
  /** Whether a stop or a reset has come since it began. */
  isStopped?: boolean;
}

export interface Stream extends Pending {
  controller: ReadableStreamDefaultController;
  words: string[];
}

export interface Question extends Pending, PromiseWithResolvers<unknown> {
  /** A tool's name, or "input" or "output" for a guard. */
  kind: string;
  /** A call's key, or the text that is checked. */
  subject: string;
  attempt?: number;
}

type Ask = (
  question: Pick<Question, "kind" | "subject" | "signal" | "attempt">,
) => Promise<unknown>;

interface SdkOptions {
  context: { ask: Ask };
  toolCallId: string;
  abortSignal: AbortSignal;
}

export function agentFor({ budget, timeout, guardsInput, guardsOutput }: Settings) {
  const tool = (kind: string, options?: Partial<Tool>): Tool => ({
    input: z.object({}),
    timeout,
    run: (_, { services, signal, attempt, idempotencyKey }) =>
      services.ask({ kind, subject: idempotencyKey, signal, attempt }),
    ...options,
  });
  const tools = {
    read: tool("read", { retry: { attempts: 2 }, concurrency: 2 }),
    // A generator in the AI SDK's form.
    steps: {
      inputSchema: z.object({}),
      timeout,
      async *execute(_: unknown, { context, toolCallId, abortSignal }: SdkOptions) {
        const result = context.ask({
          kind: "steps",
          subject: toolCallId,
          signal: abortSignal,
          attempt: 1,
        });
        // A stop may close the generator before it awaits the result.
        result.catch(() => {});
        yield "begun";
        yield await result;
      },
      toModelOutput: ({ output }: { output: string }) => ({ type: "text", value: output }),
    },
    gated: tool("gated", { approve: true }),
    pay: tool("pay", { approve: true, cancel: "never", retry: { attempts: 2 }, concurrency: 1 }),
  };
  const guard =
    (kind: string) =>
    (subject: string, { services, signal }: { services: { ask: Ask }; signal: AbortSignal }) =>
      services.ask({ kind, subject, signal }) as Promise<true | string>;
  return createAgent("simulated", {
    services: { ask: t.object<Ask>() },
    tools,
    timeout,
    maxSteps: 4,
    prepareStep: ({ messages }) => Promise.resolve({ messages }),
    budget: { tokens: budget ?? Infinity },
    guard: {
      input: guardsInput ? [guard("input")] : [],
      output: guardsOutput ? [guard("output")] : [],
    },
    agents: {
      helper: { description: "Helps", tools, agents: { helper: { description: "Helps", tools } } },
    },
  });
}

export class World {
  readonly streams: Stream[] = [];
  readonly questions: Question[] = [];
  readonly services: { model: LanguageModel; ask: Ask };

  constructor(onCall: (call: ModelCall) => void, onQuestion: (question: Question) => void) {
    const doStream = (call: ModelCall) => {
      onCall(call);
      let own: Stream;
      const stream = new ReadableStream({
        start: (controller) =>
          void this.streams.push(own = { controller, signal: call.abortSignal!, words: [] }),
        cancel: () => void (own.isOver = true),
      });
      return Promise.resolve({ stream });
    };
    const ask: Ask = (asked) => {
      const question = { ...asked, ...Promise.withResolvers() };
      this.questions.push(question);
      onQuestion(question);
      return question.promise;
    };
    this.services = { model: { specificationVersion: "v4", doStream }, ask };
  }
}

/** One of those that are still open, if any is. An aborted question may be answered late. */
export function openOf<T extends Pending>(all: T[], index: number): T | undefined {
  const open = all.filter((each) => !each.isOver);
  return open[index % open.length];
}
