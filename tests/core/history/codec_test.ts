import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import fc from "fast-check";
import { runInNewContext } from "node:vm";
import { SetpointError } from "../../../core/error.ts";
import { decode, encode } from "../../../core/codec/mod.ts";

const roundTrip = <T>(value: T): T => decode(encode(value), "text") as T;
const nested = (levels: number, wrap: (inner: unknown) => unknown): unknown =>
  Array.from({ length: levels }).reduce(wrap, 0);

function assertUnreadable(text: unknown, cause: string): void {
  const error = assertThrows(() => decode(text, "history"), SetpointError, cause);
  assertEquals(error.code, "UNREADABLE_TEXT");
  assert(error.message.startsWith("Cannot read the history"));
}

/** Stricter than `assertEquals`: order, -0 and which objects are the same one all count. */
function assertSameGraph(a: unknown, b: unknown, pairs = new Map<unknown, unknown>()): void {
  if (Object(a) !== a) return assert(Object.is(a, b), `${a} came back as ${b}`);
  if (pairs.has(a)) return assertStrictEquals(b, pairs.get(a));
  pairs.set(a, b);
  assertStrictEquals(Object.getPrototypeOf(b), Object.getPrototypeOf(a));
  const children = (value: unknown) =>
    value instanceof Date
      ? [value.getTime()]
      : value instanceof Map || value instanceof Set
      ? [...value.entries()].flat()
      : Object.entries(value as object).flat();
  const [left, right] = [children(a), children(b)];
  assertEquals(right.length, left.length);
  left.forEach((child, i) => assertSameGraph(child, right[i], pairs));
}

const awkward = fc.constantFrom(
  "__proto__",
  "constructor",
  "toJSON",
  "$sp:ref",
  "$sp:",
  "</script>",
);
const anyValue = fc.letrec((tie) => ({
  value: fc.oneof(
    { depthSize: "small" },
    fc.oneof(
      fc.double(),
      fc.bigInt(),
      fc.string({ unit: "binary" }),
      awkward,
      fc.constantFrom(null, undefined, true, false, -0, NaN, Infinity, -Infinity, "\ud800"),
      fc.date(),
      fc.uint8Array(),
    ),
    fc.array(tie("value")),
    fc.array(fc.tuple(fc.oneof(awkward, fc.string()), tie("value"))).map(Object.fromEntries),
    fc.array(fc.tuple(tie("value"), tie("value"))).map((entries) => new Map(entries)),
    fc.array(tie("value")).map((items) => new Set(items)),
  ),
})).value;

Deno.test("any value comes back as it was", () => {
  fc.assert(fc.property(anyValue, (value) => assertSameGraph(value, roundTrip(value))), {
    seed: 3,
    numRuns: 500,
  });
});

Deno.test("any graph of containers keeps its cycles and its sharing", () => {
  const edges = fc.array(fc.tuple(fc.nat(7), fc.nat(7), fc.string()), { maxLength: 24 });
  fc.assert(
    fc.property(edges, (edges) => {
      const nodes = [{}, [], new Map(), new Set(), {}, ["$sp:def"], new Map(), new Date(0)];
      for (const [from, to, key] of edges) {
        const [node, child] = [nodes[from], nodes[to]];
        if (node instanceof Map) node.set(child, nodes[key.length % 8]);
        else if (node instanceof Set) node.add(child);
        else if (Array.isArray(node)) (node as unknown[]).push(child);
        else if (!(node instanceof Date)) Object.assign(node, { [`k${key}`]: child });
      }
      assertSameGraph(nodes, roundTrip(nodes));
    }),
    { seed: 3, numRuns: 300 },
  );
});

Deno.test("plain JSON data is written as itself, and foreign JSON is read as itself", () => {
  const text = '{"b":[1,"two",null,{"$ref":"#/a","$":true}],"a":{"__proto__":{"admin":true}}}';
  assertEquals(encode(JSON.parse(text)), text);
  const read = decode(text, "text") as { a: { admin?: boolean } };
  assertEquals(JSON.stringify(read), text);
  assertEquals(read.a.admin, undefined);
});

Deno.test("RegExp, URL and Error are kept", () => {
  const kept = { pattern: /a\/b/giu, url: new URL("https://example.com/?q=1") };
  const { pattern, url } = roundTrip(kept);
  assertEquals([`${pattern}`, url.href], ["/a\\/b/giu", "https://example.com/?q=1"]);

  const thrown = Object.assign(new TypeError("no", { cause: new Date(5) }), { status: 503 });
  const error = roundTrip(thrown);
  assert(error instanceof Error);
  assertEquals([`${error}`, error.status, error.cause], ["TypeError: no", 503, new Date(5)]);
  assert(!encode(thrown).includes("codec_test"), "the stack stays on the server");
});

Deno.test("values from another realm, or from under fake time, are data too", () => {
  const foreign = runInNewContext("({ list: [new Date(0)], map: new Map([[1, 2]]) })");
  assertEquals(roundTrip(foreign), { list: [new Date(0)], map: new Map([[1, 2]]) });
  using _time = new FakeTime(5);
  assertEquals(roundTrip(new Date()).getTime(), 5);
});

Deno.test("a big value that 100 snapshots share is written once", () => {
  const rows = Array.from({ length: 1000 }, (_, id) => ({ id }));
  const text = "x".repeat(10_000);
  const history = Array.from({ length: 100 }, (_, n) => ({ n, rows, text }));
  assert(encode(history).length < encode(history[0]).length * 1.5);
  assertSameGraph(history, roundTrip(history));
});

Deno.test("references survive reordered keys, and a lost target is an error", () => {
  const user = { id: "user-1" };
  const { selected, all } = JSON.parse(encode({ selected: user, all: [user] }));
  for (const reordered of [{ selected, all }, { all, selected }]) {
    const read = decode(JSON.stringify(reordered), "text") as { selected: object; all: object[] };
    assertEquals(read.selected, user);
    assertStrictEquals(read.selected, read.all[0]);
  }
  assertUnreadable(JSON.stringify({ selected }), "$sp:ref");
});

Deno.test("what has no data form is refused with its path", () => {
  class Cart {}
  const Lookalike = Object.defineProperty(class {}, "name", { value: "Map" });
  const refused: [unknown, string][] = [
    [() => {}, "Function"],
    [Symbol(), "symbol"],
    [new Cart(), "Cart"],
    [new Lookalike(), "Map"],
    [new (class Tags extends Set {})(), "Tags"],
    [Promise.resolve(), "Promise"],
    [Object("boxed"), "String"],
  ];
  for (const [value, kind] of refused) {
    const run = () => encode({ facts: { items: [1, { value }] } });
    const error = assertThrows(
      run,
      SetpointError,
      `"facts.items.1.value" is not plain data (${kind})`,
    );
    assertEquals(error.code, "NOT_SERIALIZABLE");
  }
});

Deno.test("the text cannot end a script element or open a comment in it", () => {
  const value = { "</script>": "<!--<script>", pattern: /<\/script>/ };
  assert(!encode(value).includes("<"));
  assertEquals(roundTrip(value), value);
});

Deno.test("a byte-order mark, CRLF and indentation read like the clean text", () => {
  const value = { at: new Date(0), tags: new Set(["a"]) };
  const pretty = JSON.stringify(JSON.parse(encode(value)), null, "\t").replaceAll("\n", "\r\n");
  assertEquals(decode(`\ufeff${pretty}\r\n`, "text"), value);
});

Deno.test("truncated, malformed and non-string input names the cause", () => {
  const text = encode({ tags: new Set([1n]) });
  for (let end = 0; end < text.length; end++) assertUnreadable(text.slice(0, end), "truncated");
  assertUnreadable(null, "expected text, got null");
  assertUnreadable(new Uint8Array(2), "expected text, got Uint8Array");
  assertUnreadable('["$sp:Temporal",1]', "$sp:Temporal");
  for (
    const node of [["Date", "01/02/2024"], ["number", "1,5"], ["bigint", ""], ["Uint8Array", 256], [
      "ref",
    ]]
  ) {
    assertUnreadable(JSON.stringify([`$sp:${node[0]}`, ...node.slice(1)]), `$sp:${node[0]}`);
  }
  for (const text of ['["$sp:Map",1]', '["$sp:RegExp","("]', '["$sp:URL","?"]', '["$sp:Error"]']) {
    assertUnreadable(text, "malformed");
  }
});

Deno.test("1,000 levels are read and written, and 1,001 are not", () => {
  const list = (inner: unknown) => [inner];
  assertEquals(encode(roundTrip(nested(1000, list))).length, 2001);
  assertThrows(() => encode(nested(1001, list)), SetpointError, "1,000 levels");
  assertThrows(() => encode(nested(100_000, list)), SetpointError, "1,000 levels");
  // Tags are levels of the text too, and what could not be read back is not written.
  const sets = nested(999, (inner) => new Set([inner]));
  assert(roundTrip([sets])[0] instanceof Set);
  assertThrows(() => encode([sets, sets]), SetpointError, "1,000 levels");
  assertUnreadable("[".repeat(20_000_000), "1,000 levels");
  const brackets = `\\"${"[".repeat(2000)}\\`;
  assertEquals(roundTrip([brackets]), [brackets]);
});

Deno.test("text past 64 MiB is neither read nor written", () => {
  assertUnreadable(" ".repeat(2 ** 26) + "1", "64 MiB");
  assertThrows(() => encode("€".repeat(2 ** 26 / 3)), SetpointError, "64 MiB");
});

Deno.test("I4: a value is refused before text past the limit is built", () => {
  // Each is small in memory, and has text that is longer than a string can be.
  const wide = Object.fromEntries(Array.from({ length: 99 }, (_, i) => [`${i}`.repeat(400), 0]));
  const values = [
    new Array(1e6).fill("x".repeat(1000)),
    new Array(2 ** 31),
    new Uint8Array(2 ** 29),
    Array.from({ length: 1e4 }, () => ({ ...wide })),
  ];
  for (const big of values) assertThrows(() => encode({ big }), SetpointError, '64 MiB, at "big');
});

Deno.test("I4: the size that is counted on the way is never above the text's", () => {
  fc.assert(
    fc.property(fc.anything({ withMap: true, withSet: true, withDate: true }), (value) => {
      let counted = 0;
      const text = encode([value, value], undefined, (bytes) => counted = Math.max(counted, bytes));
      assert(counted <= text.length, text);
    }),
    { seed: 1 },
  );
});

Deno.test("I3: a refusal names the path", () => {
  const text = '{"facts":{"log":[0,["$sp:Map",["at",["$sp:Date","2024-02-01T10:20"]]]]}}';
  assertUnreadable(text, '"facts.log.1.0.1" is malformed (bad $sp:Date)');
  assertUnreadable('{"tags":["$sp:Set",1,["$sp:URL","?"]]}', '"tags.1"');
});
