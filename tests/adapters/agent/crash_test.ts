// A durable agent in a real process, which is killed.
import { assert, assertEquals } from "@std/assert";
import { tempDir } from "../../../scripts/shell.ts";
import { harness } from "../../support/harness.ts";
import { clockAhead } from "../kv/ledger.ts";
import { LEASE } from "../kv/support.ts";
import { carryOn, desksIn } from "./desk.ts";
import { type Answer, call, type Sent, serveScript } from "./provider.ts";
import { resultsIn } from "./support.ts";

const fromHere = (path: string) => new URL(path, import.meta.url).href;

function script({ messages }: Sent): Answer {
  const steps = messages.filter(({ role }) => role === "assistant").length;
  if (messages[0].content === "Track it") return steps ? ["On its way"] : [call("track")];
  return [["Look", "ing", call("find")], [call("pay"), call("shipping", { task: "Track it" })], [
    "Done",
  ]][steps];
}

async function setUp() {
  const stack = new AsyncDisposableStack();
  const path = `${stack.use(tempDir()).path}/kv.sqlite`;
  const kv = stack.use(await Deno.openKv(path));
  const { url } = stack.use(serveScript(script));
  /** Each `tool key` that has run, in either process. */
  const acts: string[] = [];
  const { errors, errorBoundary } = harness();
  return {
    acts,
    errors,
    /** Runs a conversation in another process, and says whether that was killed. */
    async spawn(id: string, point: string, round = 0): Promise<boolean> {
      const map = `--import-map=${fromHere("../../offline/import_map.json")}`;
      const { signal, success, stdout } = await new Deno.Command(Deno.execPath(), {
        args: ["run", "-qA", map, fromHere("child.ts"), path, url, id, point, `${round}`],
        stderr: "inherit",
      }).output();
      acts.push(...new TextDecoder().decode(stdout).match(/.+/g) ?? []);
      assert(success || signal === "SIGKILL");
      return !success;
    },
    desks: desksIn(kv, url, (tool, key) => (acts.push(`${tool} ${key}`), `${tool} done`), {
      clock: clockAhead(100 * LEASE),
      errorBoundary,
    }),
    [Symbol.asyncDispose]: () => stack.disposeAsync(),
  };
}

Deno.test("killed before any commit or after any tool, a turn ends, each tool under one key", async () => {
  await using world = await setUp();
  const { acts, desks } = world;
  const repeated = new Set<string>();
  // The delegate races the payment, so a count alone may pass a tool by.
  const named = ["find", "pay", "track"];
  let point = 0;
  for (let wasKilled = true; wasKilled;) {
    const id = named.shift() ?? `${++point}`;
    wasKilled = await world.spawn(id, id);
    const before = await desks.read(id);
    const { facts, derived } = await carryOn(desks, id);
    const at = `killed at point ${id}`;
    assertEquals([derived.status, derived.answer, facts.draft], ["idle", "Done", ""], at);
    assertEquals(resultsIn(facts.messages).sort(), ["On its way", "find done", "pay done"], at);
    assertEquals(facts.messages.length, 7, at);
    assertEquals([...new Set(acts)].map((act) => act.split(" ")[0]).sort(), [
      "find",
      "pay",
      "track",
    ], at);
    assert(facts.usage.inputTokens >= Math.max(50, before?.facts.usage.inputTokens ?? 0), at);
    assertEquals(facts.streaming, {}, at);
    for (const act of acts.splice(0).filter((act, i, all) => all.indexOf(act) < i)) {
      repeated.add(act.split(" ")[0]);
    }
  }
  assertEquals([[...repeated].sort(), world.errors], [["find", "pay", "track"], []]);
  assert(point > 15, `only ${point} points`);
});

Deno.test("a tool that kills its process each time gets an error as its result", async () => {
  await using world = await setUp();
  for (const round of [0, 1, 2, 3]) assert(await world.spawn("a", "pay", round));
  const { facts, derived } = await carryOn(world.desks, "a");
  assertEquals([resultsIn(facts.messages).includes("CRASH_LOOP"), derived.answer], [true, "Done"]);
  assertEquals(world.acts.filter((act) => act.startsWith("pay")).length, 4);
  assertEquals(world.errors.map(({ code }) => code), ["CRASH_LOOP"]);
});

Deno.test("a step or a guard that kills its process each time fails the turn", async () => {
  for (const point of ["step", "guard"]) {
    await using world = await setUp();
    for (const round of [0, 1, 2, 3]) assert(await world.spawn(point, point, round));
    const { facts, derived } = await world.desks.run(point);
    assertEquals([derived.status, derived.error?.code], ["failed", "CRASH_LOOP"], point);
    assertEquals([facts.streaming, world.errors.map(({ code }) => code)], [{}, ["CRASH_LOOP"]]);
    const next = await world.desks.run(point, ({ events }) => events.send({ text: "Again" }));
    assertEquals(next.derived.status, "awaiting-approval");
  }
});
