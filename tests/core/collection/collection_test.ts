import { assertEquals, assertNotStrictEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { z } from "zod";
import { collection, createModule, createSystem, SetpointError, t } from "../../../mod.ts";
import type { Table } from "../../../core/collection/mod.ts";
import { observe } from "../../../core/observe/mod.ts";
import { runtimeOf } from "../../../core/store/mod.ts";

const shop = createModule("shop", {
  schema: {
    facts: {
      stock: collection<unknown, number | undefined>(t.number().min(0).optional()),
      picked: t.string().default("a"),
    },
  },
  derive: {
    chosen: (f) => f.stock.get(f.picked),
    known: (f) => f.stock.has(f.picked),
    names: (f) => [...f.stock.keys()],
  },
  events: {
    attempt(_, change: () => unknown) {
      change();
      throw new Error("refused");
    },
  },
});

function open(options: { validate?: boolean; zeroConfig?: boolean } = {}) {
  const stock = new Map([["a", 1], ["b", 2], ["c", 3]]);
  const system = createSystem({ module: shop, initialFacts: { stock }, ...options });
  const rows = () => (runtimeOf(system).facts.get("stock") as Table).rows().length;
  return { system, stock: system.facts.stock, rows };
}

Deno.test("a collection starts empty, and each system has its own", () => {
  const [one, two] = [createSystem({ module: shop }), createSystem({ module: shop })];
  one.facts.stock.set("a", 1);
  assertEquals([one.facts.stock.size, two.facts.stock.size], [1, 0]);
  assertEquals(two.getSnapshot().facts.stock, new Map());
});

Deno.test("a collection iterates as a Map does, also while it is changed", () => {
  const walk = (
    map: Pick<Map<unknown, number>, "delete" | "keys"> & { set(k: unknown, v: number): unknown },
  ) => {
    for (let i = 0; i < 100; i++) map.set(i, i);
    const seen = [];
    for (const key of map.keys()) {
      seen.push(key);
      if (key === "a") map.delete("b"), map.set("b", 0);
      if (key === 3) { for (let i = 0; i < 95; i++) map.delete(i); }
    }
    return seen;
  };
  assertEquals(walk(open().stock), walk(new Map([["a", 1], ["b", 2], ["c", 3]])));
});

Deno.test("keys compare by value, and changing one afterwards moves no entry", () => {
  const { stock } = open();
  const key = { page: 1, tags: new Set(["x"]) };
  stock.replace([[key, 1], [1, 2], ["1", 3], [NaN, 4], [new Date(0), 5], ['\0{"a":1}', 6]]);
  key.page++;
  assertEquals(stock.get({ tags: new Set(["x"]), page: 1 }), 1);
  assertEquals([1, "1", NaN, new Date(0), { a: 1 }].map((k) => stock.get(k)), [
    2,
    3,
    4,
    5,
    undefined,
  ]);
  assertEquals([...stock.keys()][0], { page: 1, tags: new Set(["x"]) });
});

Deno.test("a reader of one entry hears of that entry alone, absent or undefined", () => {
  const { system, stock } = open();
  const heard: unknown[] = [];
  system.facts.picked = "z";
  system.watch("known", (known) => heard.push(known));
  system.watch("chosen", (n) => heard.push(n));
  stock.set("b", 9).set("z", undefined).set("z", 4).delete("z");
  assertEquals(heard.filter((each) => typeof each === "boolean"), [true, false]);
  assertEquals(heard.filter((each) => typeof each !== "boolean"), [4, undefined]);
});

Deno.test("keys() follows which keys there are and their order, and no value", () => {
  const { system, stock } = open();
  const heard: unknown[] = [];
  system.watch("names", (names) => heard.push(names.join("")));
  stock.set("a", 7);
  system.batch(() => (stock.delete("a"), stock.set("a", 7)));
  stock.replace([["c", 3], ["b", 2], ["a", 7]]);
  assertEquals(heard, ["bca", "cba"]);
});

Deno.test("an event that throws puts every key back in its place, and nobody hears of it", () => {
  const { system, stock, rows } = open();
  let heard = 0;
  system.watch("stock", () => heard++);
  system.subscribe(["names", "stock"], () => heard++);
  const changes = [
    () => stock.delete("b"),
    () => (stock.delete("a"), stock.set("a", 1)),
    () => stock.replace([["c", 3], ["x", 0], ["a", 5]]),
    () => stock.clear(),
  ];
  for (const change of changes) {
    assertThrows(() => system.events.attempt(change), Error, "refused");
    assertEquals([...stock], [["a", 1], ["b", 2], ["c", 3]]);
  }
  assertEquals([heard, rows()], [0, 3]);
});

Deno.test("an absent key leaves nothing behind once nobody follows it", () => {
  const { system, stock, rows } = open();
  system.watch("chosen", () => {});
  for (let i = 0; i < 100; i++) {
    system.facts.picked = `absent ${i}`;
    stock.get(i);
    stock.set(i, i).delete(i);
  }
  assertEquals(rows(), 4);
});

Deno.test("a source with no subscriber keeps its value, and sees an absent key arrive", () => {
  const { system, stock, rows } = open();
  const source = observe(system, "z", () => ({ z: stock.get("z") }));
  assertStrictEquals(source.get(), source.get());
  assertEquals(rows(), 3);
  stock.set("z", 1);
  assertEquals(source.get(), { z: 1 });
  stock.delete("z");
  const heard: unknown[] = [];
  source.get();
  const stop = source.subscribe(() => heard.push(source.get().z));
  stock.set("z", 2);
  stop();
  assertEquals(heard, [2]);
});

Deno.test("the whole fact is a read-only Map that is new after each change", () => {
  const { system, stock } = open();
  const before = system.read("stock");
  assertStrictEquals(system.read("stock"), before);
  stock.set("a", 5);
  assertNotStrictEquals(system.read("stock"), before);
  assertEquals([before.get("a"), system.read("stock").get("a")], [1, 5]);
  assertThrows(() => (before as Map<unknown, unknown>).clear(), SetpointError, 'copy of "stock"');
});

Deno.test("bad input names the fact and the key, and changes nothing", () => {
  const { system, stock, rows } = open();
  const cycle: unknown[] = [];
  cycle.push(cycle, cycle);
  const refused: [() => unknown, string][] = [
    [() => stock.set("z", -1), 'fact "stock["z"]": expected at least 0, got -1'],
    [() => stock.replace([["a", 9], [7, -1]]), '"stock": at key 7: expected at least 0'],
    [() => stock.set(() => {}, 1), 'A key of "stock" must be data, and this one holds a function'],
    [() => stock.get({ at: new (class Spot {})() }), "an instance of Spot"],
    [() => stock.delete(Symbol()), "a symbol"],
    [() => stock.has(cycle), "a cycle"],
    [() => stock.replace([1] as never), "expected [key, value] pairs"],
    [() => system.restore({ version: 1, facts: { stock: { a: 1 } } } as never), "expected a Map"],
  ];
  for (const [act, message] of refused) assertThrows(act, SetpointError, message);
  assertEquals([[...stock], rows()], [[["a", 1], ["b", 2], ["c", 3]], 3]);
});

Deno.test("validate: false skips the check of values, but not for a snapshot", () => {
  const { system, stock } = open({ validate: false });
  stock.set("a", -1);
  assertThrows(() => system.restore(system.getSnapshot()), SetpointError, 'at key "a"');
});

Deno.test("what JSON makes of the facts can be given back", () => {
  const initialFacts = JSON.parse(JSON.stringify(open().system.facts));
  assertEquals([...createSystem({ module: shop, initialFacts }).facts.stock.keys()], [
    "a",
    "b",
    "c",
  ]);
});

Deno.test("an effect's prev has the entries of its last run, and follows those that it reads", async () => {
  const seen: unknown[] = [];
  using system = createSystem({
    module: createModule("m", {
      schema: { facts: { stock: collection<string, number>() } },
      effects: {
        log: { run: (f, prev) => void seen.push([prev?.stock.get("a"), f.stock.get("a")]) },
      },
    }),
  });
  system.start();
  for (const [key, n] of [["a", 1], ["b", 1], ["a", 2]] as const) {
    await system.settle();
    system.facts.stock.set(key, n);
  }
  await system.settle();
  assertEquals(seen, [[undefined, undefined], [undefined, 1], [1, 2]]);
});

Deno.test("what is done to a key later, by its owner or a reader, moves no entry", () => {
  const { stock } = createSystem({ module: shop }).facts;
  const [bytes, url] = [new Uint8Array([1]), new URL("https://example.com/a")];
  stock.set(bytes, 1).set(url, 2).set({ page: [1] }, 3);
  bytes[0] = 2;
  url.pathname = "/b";
  const key = [...stock.keys()][2] as { page: number[] };
  assertThrows(() => key.page = [], TypeError);
  assertThrows(() => key.page.push(2), TypeError);
  assertEquals([...stock.keys()].map((key) => stock.get(key)), [1, 2, 3]);
});

Deno.test("writing to a collection as to a record throws", () => {
  const { stock } = createSystem({ module: shop }).facts;
  assertThrows(() => Object.assign(stock, { pears: 1 }), TypeError, "pears");
});

Deno.test("a list of pairs is taken as a Map is, with the defaults of its values' schema", () => {
  const rows = collection<number, { n?: number }>(z.object({ n: z.number().default(3) }));
  const module = createModule("m", { schema: { facts: { rows } } });
  const system = createSystem({ module, initialFacts: { rows: [[1, { n: 1 }]] } });
  assertEquals([...system.facts.rows], [[1, { n: 1 }]]);
  system.restore({ ...system.getSnapshot(), facts: { rows: [[2, {}]] } } as never);
  assertEquals([...system.facts.rows], [[2, { n: 3 }]]);
});
