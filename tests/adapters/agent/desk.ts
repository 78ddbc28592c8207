// A durable agent whose turn has every kind of job, for the tests that store one.
import { createOpenAICompatible } from "@ai-sdk/openai-compatible";
import { createAgent, type Tool } from "@setpoint/core/agent";
import { durableSystems, type KvStore } from "@setpoint/core/kv";

const tool = (name: string): Tool => ({
  run: (_, { services, idempotencyKey }) => services.act(name, idempotencyKey),
});

export const desk = createAgent("desk", {
  guard: { input: [(text, { services }) => text !== "guard" || !!services.act("guard", text)] },
  tools: { find: tool("find"), pay: { ...tool("pay"), approve: true, cancel: "never" } },
  agents: { shipping: { description: "Tracks", tools: { track: tool("track") } } },
});

export function desksIn(
  kv: KvStore,
  url: string,
  act: (tool: string, key: string) => unknown,
  options: object = {},
) {
  return durableSystems(kv, {
    module: desk,
    prefix: ["test"],
    services: {
      model: createOpenAICompatible({ name: "scripted", baseURL: url })("scripted"),
      act,
    },
    tags: (_, { status }) => [status],
    ...options,
  });
}

/** Takes a conversation to its end from wherever it stands. */
export async function carryOn(desks: ReturnType<typeof desksIn>, id: string) {
  await desks.run(id, ({ facts, events }) => facts.turn.count || events.send({ text: id }));
  return desks.run(id, ({ derive, events }) => derive.approvals.forEach(events.approve));
}
