import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { createOptimistic, rebase } from "../../../core/observe/mod.ts";
import { editor, gate, ordersOf } from "../../adapters/frameworks/modules.ts";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, started } from "../../support/harness.ts";

async function setUp(type: string | null = "SAVE") {
  const { options, errors } = harness();
  const server = gate<string>();
  const system = await started(
    createSystem({ module: editor, services: { save: server.call }, ...options }),
  );
  const { mutate, rollback, state } = createOptimistic(() => system, [type]);
  return {
    system,
    facts: system.facts,
    errors,
    server,
    mutate,
    rollback,
    state: () => state().get(),
    /** An edit with a run of its own. */
    edit: (job: string, change: object) => (mutate(change), system.events.save(job), flush()),
    fail: (job: string) => (server.reject(job, new Error(job)), flush()),
    pass: (job: string) => (server.resolve(job), flush()),
    [Symbol.dispose]: system.destroy,
  };
}

type Facts = Awaited<ReturnType<typeof setUp>>["facts"];

const EDITS: Record<string, (facts: Facts, job: string) => object> = {
  "a counter": (facts, job) => () => facts.likes += 10 ** "abc".indexOf(job),
  "one field": (facts, job) => () => facts.doc = { ...facts.doc, title: job },
  "the same value": (facts) => () => facts.likes = 1,
  "a list": (facts, id) => () => facts.list = [...facts.list, { id }],
  "a ready-made object": (facts, job) => ({ doc: { ...facts.doc, [job]: 1 } }),
  "a ready-made list": (facts, id) => ({ list: [...facts.list, { id }] }),
};

for (const [name, editOf] of Object.entries(EDITS)) {
  Deno.test(`edits to ${name} end as if the failed ones had never been made`, async () => {
    const jobs = ["a", "b", "c"];
    const stateOf = ({ doc, list, likes }: Facts) => ({ doc, list, likes });
    for (const order of ordersOf(jobs)) {
      for (let failures = 0; failures < 8; failures++) {
        const fails = (job: string) => failures >> jobs.indexOf(job) & 1;
        using actual = await setUp();
        using expected = await setUp();
        for (const job of jobs) {
          await actual.edit(job, editOf(actual.facts, job));
          if (!fails(job)) expected.mutate(editOf(expected.facts, job));
        }
        for (const job of order) await (fails(job) ? actual.fail(job) : actual.pass(job));
        assertEquals(stateOf(actual.facts), stateOf(expected.facts), `${order} ${failures}`);
        assertEquals(actual.state().isPending, false);
      }
    }
  });
}

Deno.test("what others wrote meanwhile stays, in the same object and list too", async () => {
  using it = await setUp();
  const { facts } = it;
  const add = (id: string) => () => {
    facts.doc = { ...facts.doc, [id]: 1 };
    facts.list = [...facts.list, { id }];
  };
  await it.edit("a", add("a"));
  add("x")();
  await it.edit("b", add("b"));
  facts.list = facts.list.map((item) => item.id === "b" ? { ...item, done: true } : item);
  facts.likes = 5;
  await it.pass("b");
  await it.fail("a");
  assertEquals([facts.doc, facts.likes], [{ x: 1, b: 1 }, 5]);
  assertEquals(facts.list, [{ id: "x" }, { id: "b", done: true }]);
});

Deno.test("a failure gives the resolver's own error, and listeners one change", async () => {
  using it = await setUp();
  for (const job of "abc") await it.edit(job, () => it.facts.likes++);
  const heard: number[] = [];
  it.system.watch("likes", (likes) => heard.push(likes));
  const error = new Error("no");
  it.server.reject("a", error);
  await flush();
  assertEquals(heard, [2]);
  assertStrictEquals(it.state().error, error);
  it.mutate({});
  assertEquals(it.state(), { isPending: true, error: null });
});

Deno.test("a replayed edit does not ask again for work that is over", async () => {
  using it = await setUp();
  for (const job of "ab") it.mutate(() => (it.facts.likes++, it.system.events.save(job)));
  await flush();
  await it.pass("b");
  it.facts.jobs = ["a"];
  await it.fail("a");
  assertEquals([it.facts.likes, it.facts.jobs, it.server.calls], [1, [], ["a", "b"]]);
});

Deno.test("an edit passes from a cancelled run to its successor", async () => {
  using it = await setUp();
  await it.edit("a", { likes: 1 });
  it.facts.jobs = ["b"];
  await flush();
  assertEquals([it.facts.likes, it.state().isPending], [1, true]);
  await it.fail("b");
  assertEquals([it.facts.likes, it.state().isPending], [0, false]);
});

Deno.test("an edit is not bound to an earlier run, and is confirmed if none follows", async () => {
  using it = await setUp();
  it.system.events.save("earlier");
  await flush();
  it.mutate({ likes: 1 });
  await it.fail("earlier");
  assertEquals([it.facts.likes, it.state()], [1, { isPending: false, error: null }]);
  await it.edit("later", {});
  await it.fail("later");
  assertEquals(it.facts.likes, 1);
});

Deno.test("rollback takes back what is pending or, with no type, the latest", async () => {
  using typed = await setUp();
  await typed.edit("a", () => typed.facts.likes += 1);
  await typed.edit("b", () => typed.facts.likes += 10);
  await typed.pass("a");
  typed.rollback();
  assertEquals([typed.facts.likes, typed.state()], [1, { isPending: false, error: null }]);

  using untyped = await setUp(null);
  for (const likes of [1, 2]) untyped.mutate({ likes }), await flush();
  untyped.rollback();
  untyped.rollback();
  assertEquals(untyped.facts.likes, 1);
});

Deno.test("an edit that throws changes nothing, and a replay that throws is reported", async () => {
  using it = await setUp();
  assertThrows(() => it.mutate(() => (it.facts.likes++, JSON.parse("{"))), SyntaxError);
  assertFails(() => it.mutate({ likes: 1, lieks: 2 }), "INVALID_FACT", "lieks");
  assertEquals([it.facts.likes, it.state().isPending], [0, false]);
  await it.edit("a", { list: [{ id: "a" }] });
  await it.edit("b", () => it.facts.list = [{ id: it.facts.list[0].id, done: true }]);
  await it.fail("a");
  assertError(it.errors[0], "USER_CODE_FAILED", "mutate");
  assertEquals(it.facts.list, []);
});

Deno.test("a type with a namespace waits for that module's run, and unset facts return", async () => {
  const server = gate<string>();
  const extra = createModule("extra", { schema: { facts: { note: t.string() } } });
  const modules = { left: editor, right: editor, extra };
  using system = await started(
    createSystem({ modules, services: { save: server.call }, ...harness().options }),
  );
  createOptimistic(() => system, ["right.SAVE"]).mutate({ right: { likes: 1 }, "extra.note": "x" });
  system.events.left.save("l");
  system.events.right.save("r");
  for (const [job, likes] of [["l", 1], ["r", 0]] as const) {
    await flush();
    server.reject(job, new Error(job));
    await flush();
    assertEquals(system.facts.right.likes, likes);
  }
  assertEquals(system.facts.$store.has("extra.note"), false);
});

Deno.test("destroying the system ends what is pending", async () => {
  using it = await setUp();
  await it.edit("a", { likes: 1 });
  it.system.destroy();
  await flush();
  assertEquals(it.state().isPending, false);
});

Deno.test("rebasing keeps order, leaves conflicts alone, and treats __proto__ as data", () => {
  assertEquals(rebase([0, 1, 3, 4], [1, 3], [1, 2, 3]), [0, 1, 2, 3, 4]);
  assertEquals(rebase([0, "new", 4], ["new"], ["old"]), [0, "old", 4]);
  assertEquals(rebase(["theirs"], ["new"], ["old"]), ["theirs"]);
  assertEquals(rebase({ a: 3, b: 2 }, { a: 2, b: 2 }, { a: 1, b: 1 }), { a: 3, b: 1 });
  const merged = rebase({ a: 1 }, {}, JSON.parse('{"__proto__":{"x":1}}')) as object;
  assertEquals(Object.keys(merged), ["a", "__proto__"]);
});
