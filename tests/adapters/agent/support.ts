import { createSystem, type Fields, type System, type TypesOf } from "@setpoint/core";
import type { Agent, LanguageModel, Message } from "@setpoint/core/agent";
import { harness } from "../../support/harness.ts";
import { providers, type Script, type Sent, serveScript } from "./provider.ts";

export { until } from "../kv/support.ts";

/** Starts an agent on a provider and a scripted server, with a manual clock. */
export function chatOn(provider: (url: string) => LanguageModel) {
  return <F extends Fields, Answer>(
    agent: Agent<F, Fields, Answer>,
    script: Script,
    services: (model: LanguageModel) => object = () => ({}),
  ) => {
    const server = serveScript(script);
    const { clock, errors, options } = harness();
    const model = provider(server.url);
    const system = createSystem({
      module: agent as unknown as Agent,
      services: { model, ...services(model) },
      ...options,
    }) as unknown as System<TypesOf<Agent<F, Fields, Answer>>>;
    system.start();
    const { facts, derive, events } = system as unknown as System<TypesOf<Agent>>;
    return {
      ...server,
      system,
      facts,
      derive,
      events,
      clock,
      errors,
      /** Sends a text, and waits until the agent has done all that it can. */
      say: (text = "Hello") => (events.send({ text }), system.settle()),
      /** The output, or else the error's code, of each call so far. */
      results: () => resultsIn(facts.messages),
      async [Symbol.asyncDispose]() {
        system.destroy();
        await server[Symbol.asyncDispose]();
      },
    };
  };
}

/** Adds a test for each major version of the provider. */
export function agentTest(name: string, test: (chat: ReturnType<typeof chatOn>) => Promise<void>) {
  for (const [label, provider] of Object.entries(providers)) {
    Deno.test(`${name} (${label})`, () => test(chatOn(provider)));
  }
}

export function resultsIn(messages: Message[]): unknown[] {
  return messages.flatMap((each) => each.role === "tool" ? [each.error?.code ?? each.output] : []);
}

/** A request's messages, each as `role: text`. */
export function linesOf({ messages }: Sent): string[] {
  return messages.map(({ role, content, tool_calls }) =>
    `${role}: ${content || tool_calls?.map((call) => call.function.name + "()").join(" ")}`
  );
}
