// A durable agent, seen from other processes. Each `desksIn` stands for one.
import { assert, assertEquals } from "@std/assert";
import { setTimeout as sleep } from "node:timers/promises";
import { serialize } from "node:v8";
import { createAgent, type Message } from "@setpoint/core/agent";
import { durableSystems, type KvStore } from "@setpoint/core/kv";
import { harness } from "../../support/harness.ts";
import { clockAhead } from "../kv/ledger.ts";
import { atRest, intercepted, openKv } from "../kv/support.ts";
import { desksIn } from "./desk.ts";
import { call, HANG, refusal, serveScript } from "./provider.ts";
import { answer, calls, scriptedModel, toolCall } from "./scripted.ts";
import { linesOf, resultsIn, until } from "./support.ts";

const DAY = 86_400_000;
const hello = { type: "send", text: "Hello" } as const;

Deno.test("an approval waits for days with no process, is listed, and runs its tool once", async () => {
  using kv = await openKv();
  await using server = serveScript([[call("pay")], ["Done"]]);
  const keys: string[] = [];
  const processAt = (days: number) =>
    desksIn(kv, server.url, (_, key) => keys.push(key), { clock: clockAhead(days * DAY) });
  await processAt(0).send("a", hello);
  await atRest(kv);

  const later = [processAt(30), processAt(30), processAt(30)];
  assertEquals((await later[0].resume()).resumed, []);
  assertEquals((await later[0].list({ tag: "awaiting-approval" })).ids, ["a"]);
  const [{ id }] = (await later[0].read("a"))!.derived.approvals;
  await Promise.all(later.map((desks) => desks.send("a", { type: "approve", id })));
  await atRest(kv);
  assertEquals([keys, (await later[0].read("a"))!.derived.answer], [[id], "Done"]);
  assertEquals((await later[0].list({ tag: "awaiting-approval" })).ids, []);
});

Deno.test("another process watches the draft, and its stop interrupts the stream", async () => {
  using kv = await openKv();
  const seen = Promise.withResolvers<void>();
  await using server = serveScript([["Once ", seen.promise, "upon ", "a time", HANG]]);
  const [holder, other] = [0, 1].map(() => desksIn(kv, server.url, () => {}));
  let draft: string | undefined;
  using watching = new DisposableStack();
  watching.defer(other.watch("a", (state) => draft = state?.facts.draft));

  const turn = holder.run("a", (system) => system.dispatch(hello));
  await until(() => draft === "Once ");
  seen.resolve();
  await until(() => draft === "Once upon a time");
  await other.send("a", { type: "stop" });
  const { facts, derived } = await turn;
  assertEquals([derived.status, facts.draft, facts.messages.length], ["idle", "", 1]);
  assertEquals(facts.usage.outputTokens, 4);
  await until(() => server.counts.hangUps === 1 && draft === "");
  await atRest(kv);
});

Deno.test("a stream is stored a few times a second, however fast its parts come", async () => {
  using kv = await openKv();
  const words = Array.from({ length: 200 }, (_, i) => i);
  await using server = serveScript(() => words.flatMap((i) => [sleep(i * 5), "word "]));
  let commits = 0;
  const store = intercepted(kv, (operation) => operation === "commit" && commits++);
  const start = performance.now();
  await desksIn(store, server.url, () => {}).run("a", (system) => system.dispatch(hello));
  assert(commits <= 10 + (performance.now() - start) / 200, `${commits} commits`);
});

Deno.test("a stop waits for a payment in another process, and a message after it is kept", async () => {
  using kv = await openKv();
  await using server = serveScript([[call("pay")], ["It did"]]);
  const payment = Promise.withResolvers<string>();
  let isPaying = false;
  const [holder, other] = [0, 1].map(() =>
    desksIn(kv, server.url, () => (isPaying = true, payment.promise))
  );
  const { derived } = await holder.run("a", (system) => system.dispatch(hello));
  const turn = holder.run("a", (system) => system.events.approve(derived.approvals[0]));
  await until(() => isPaying);
  await other.send("a", { type: "stop" });
  await other.send("a", { type: "send", text: "Did it go through?" });
  await until(async () =>
    (await other.read("a"))!.facts.turn.jobs.some(({ kind }) => kind === "queued")
  );
  payment.resolve("paid");
  assertEquals(resultsIn((await turn).facts.messages), ["paid"]);
  assertEquals(linesOf(server.requests[1]).slice(2), ["tool: paid", "user: Did it go through?"]);
  await atRest(kv);
});

Deno.test("a long Retry-After lets the id go, and the turn goes on when it is due", async () => {
  using kv = await openKv();
  await using server = serveScript([refusal(429, { "retry-after": "3600" }), ["Hi"]]);
  const processAt = (minutes: number) =>
    desksIn(kv, server.url, () => {}, { clock: clockAhead(minutes * 60_000) });
  await processAt(0).send("a", hello);
  await atRest(kv);
  await processAt(59).send("a", { type: "approve", id: "stale" });
  await atRest(kv);
  assertEquals([server.requests.length, (await processAt(59).read("a"))!.derived.status], [
    1,
    "working",
  ]);
  await processAt(61).resume();
  assertEquals((await processAt(61).read("a"))!.derived.answer, "Hi");
});

Deno.test("a call whose tool a deployment has removed gets a result", async () => {
  using kv = await openKv();
  await using server = serveScript([[call("pay")], ["I cannot"]]);
  const { errors, errorBoundary } = harness();
  const old = desksIn(kv, server.url, () => {});
  const { derived } = await old.run("a", (system) => system.dispatch(hello));
  const next = await desksIn(kv, server.url, () => {}, {
    module: createAgent("desk"),
    errorBoundary,
  })
    .run("a", ({ events }) => events.approve(derived.approvals[0]));
  assertEquals([resultsIn(next.facts.messages), next.derived.answer], [
    ["UNKNOWN_TOOL"],
    "I cannot",
  ]);
  assertEquals(errors.map(({ code }) => code), ["UNKNOWN_TOOL"]);
});

/** The mean of the bytes that a turn with a tool call writes, in a chat of this many messages. */
async function bytesOfTurnAfter(messageCount: number): Promise<number> {
  using kv = await openKv();
  let bytes = 0;
  const store: KvStore = {
    ...intercepted(kv, () => {}),
    atomic() {
      const operation = kv.atomic();
      const set = operation.set.bind(operation);
      operation.set = (key, value, options) => {
        bytes += serialize(value).length;
        return set(key, value, options);
      };
      return operation;
    },
  };
  const model = scriptedModel(({ prompt }) =>
    prompt.at(-1).role === "user" ? calls(toolCall("find")) : answer("It is on its way.")
  );
  const module = createAgent("shop", { tools: { find: { run: () => "found" } } });
  const chats = durableSystems(store, { module, prefix: ["test"], services: { model } });
  const messages = Array.from({ length: messageCount }, (_, index): Message => {
    const text = `Message ${index}. ${"Some words. ".repeat(20)}`;
    return index % 2
      ? { role: "assistant", parts: [{ type: "text", text }] }
      : { role: "user", text };
  });
  await chats.run("a", ({ facts }) => facts.messages = messages);

  const turns = 5;
  bytes = 0;
  for (let turn = 0; turn < turns; turn++) await chats.run("a", (system) => system.dispatch(hello));
  assertEquals((await chats.read("a"))!.facts.messages.length, messageCount + turns * 4);
  return bytes / turns;
}

Deno.test("a turn writes about as many bytes after 1,000 messages as after 10", async () => {
  const [early, late] = [await bytesOfTurnAfter(10), await bytesOfTurnAfter(1000)];
  assert(late < early * 1.5, `${early} bytes after 10 messages, and ${late} after 1,000`);
});
