import { assertEquals } from "@std/assert";
import { createSystem } from "@setpoint/core";
import type { ModelCall } from "@setpoint/core/agent";
import { explore, type ExploreOptions } from "@setpoint/core/testing";
import { support } from "../../examples/support/agent.ts";
import { scriptedModel } from "../../examples/support/scripted_model.ts";
import { depthOf } from "./depth.ts";

function shop() {
  const model = scriptedModel(0);
  const books = { refunds: new Map<string, number>(), approved: new Set<string>() };
  const prompts: ModelCall["prompt"][] = [];
  return {
    books,
    prompts,
    model: {
      ...model,
      doStream: (call: ModelCall) => (prompts.push(call.prompt), model.doStream(call)),
    },
    findOrder: () => ({ item: "Grinder", cents: 8900, refundedCents: books.refunds.size * 8900 }),
    payBack: (
      _: string,
      cents: number,
      key: string,
    ) => (books.refunds.set(key, cents), { receipt: "R-1" }),
    track: () => "is in the van",
  };
}

const createSupport = () => createSystem({ module: support, services: {} as never });
type Options = ExploreOptions<ReturnType<typeof createSupport>, ReturnType<typeof shop>>;

/** The ids in a prompt's parts of one type. */
const idsOf = (prompt: ModelCall["prompt"], type: string) =>
  prompt.flatMap(({ content }) => Array.isArray(content) ? content : [])
    .filter((part) => part.type === type).map((part) => part.toolCallId).sort().join();

async function check(options: Options): Promise<void> {
  const { isExhaustive } = await explore({
    module: support,
    services: shop,
    ...options,
    always: {
      approvedFirst: (_, { services: { books } }) =>
        [...books.refunds.keys()].every((key) => books.approved.has(key)),
      everyCallHasOneResult: (_, { services }) =>
        services.prompts.every((it) => idsOf(it, "tool-call") === idsOf(it, "tool-result")),
      ...options.always,
    },
    settled: {
      notWorking: (facts, { derive }) => derive.status !== "working" && facts.draft === "",
      ...options.settled,
    },
  });
  if (!Deno.env.has("EXPLORE_DEEPER")) assertEquals(isExhaustive, true);
}

const stop: Options["given"] = (agent) => agent.events.stop();

Deno.test("support: a refund is paid only once approved, and once, whatever comes between", () =>
  check({
    given: (agent) => agent.events.send({ text: "Refund order 7" }),
    actions: {
      approve({ derive, events }, { services: { books } }) {
        for (const { id } of derive.approvals) books.approved.add(id), events.approve({ id });
        for (const id of books.approved) events.approve({ id });
      },
      stop,
      interrupt: (agent) => agent.events.send({ text: "Hello?" }),
    },
    always: { paidOnce: (_, { services }) => services.books.refunds.size <= 1 },
    settled: {
      // Money that has moved is in the transcript, if only as an error.
      onRecord: ({ messages }, { services }) =>
        [...services.books.refunds.keys()].every((key) =>
          messages.some((message) => message.role === "tool" && message.id === key)
        ),
    },
    faults: ["fail", "lostReply", "reload"],
    depth: depthOf(3),
  }));

Deno.test("support: delegates can be stopped at any point, and no message is lost", () => {
  const sent = new WeakMap<object, number>();
  return check({
    actions: {
      ask(agent, { services }) {
        if (sent.get(services)! >= 2) return;
        sent.set(services, (sent.get(services) ?? 0) + 1);
        agent.events.send({ text: "Where are orders 7 and 8?" });
      },
      stop,
    },
    settled: {
      noneLost: ({ messages }, { services }) =>
        messages.filter(({ role }) => role === "user").length === (sent.get(services) ?? 0),
    },
    faults: ["fail"],
    depth: depthOf(4),
  });
});
