// An agent is an ordinary module, so it works wherever one does.
import { assertEquals, assertStringIncludes } from "@std/assert";
import { createSystem } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";
import { persistencePlugin } from "@setpoint/core/plugins";
import { connectSystem, serveSystem } from "@setpoint/core/worker";
import { only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";
import { call, HANG, providers, serveScript } from "./provider.ts";
import { resultsIn, until } from "./support.ts";

const modelAt = providers["openai-compatible 3"];
const module = createAgent("cashier", {
  tools: {
    pay: {
      approve: true,
      cancel: "never",
      run: (_, { services, idempotencyKey }) => services.pay(idempotencyKey),
    },
  },
});

Deno.test("a mirror follows an agent's draft, stops it, and approves its calls", async () => {
  await using server = serveScript([["Well", HANG], [call("pay")], ["Done"]]);
  const { port1, port2 } = new MessageChannel();
  serveSystem({ module, services: { model: modelAt(server.url), pay: () => "paid" } }, port1);
  using stack = new DisposableStack();
  stack.defer(() => port2.close());
  const mirror = stack.use(await connectSystem<typeof module>(port2));

  mirror.events.send({ text: "Hello" });
  await mirror.when(({ draft }) => draft === "Well");
  assertStringIncludes(mirror.explain("MODEL")!, "modelHasReplied");
  mirror.events.stop();
  mirror.events.send({ text: "Pay" });
  await mirror.settle();
  mirror.events.approve(only(mirror.derive.approvals));
  await mirror.settle();
  assertEquals([resultsIn(mirror.facts.messages), mirror.derive.answer], [["paid"], "Done"]);
});

Deno.test("a payment that a reload cuts short runs again under its key", async () => {
  await using server = serveScript([[call("pay")], ["Done"]]);
  const bank = new Server<string, string>();
  const items = new Map<string, string>();
  const storage = { getItem: items.get.bind(items), setItem: items.set.bind(items) };
  const load = () => {
    const persistence = persistencePlugin({ key: "chat", storage });
    const services = { model: modelAt(server.url), pay: (key: string) => bank.ask(key) };
    const system = createSystem({ module, services, plugins: [persistence] });
    system.start();
    return system;
  };

  using before = load();
  before.events.send({ text: "Pay" });
  await before.settle();
  const { id } = only(before.derive.approvals);
  before.events.approve({ id });
  await until(() => bank.calls.length);
  // A page that is closed saves nothing more.
  const saved = [...items];
  before.destroy();
  items.clear();
  for (const [key, text] of saved) items.set(key, text);

  using after = load();
  await until(() => bank.calls.length === 2);
  await bank.calls[1].reply("paid");
  await after.settle();
  assertEquals([bank.inputs, resultsIn(after.facts.messages)], [[id, id], ["paid"]]);
});
