import { assert, assertEquals, assertThrows } from "@std/assert";
import { diffSnapshots, parseSnapshot, SetpointError } from "@setpoint/core";

const diff = (before: object, after: object) =>
  diffSnapshots({ version: 1, facts: before }, { version: 1, facts: after });
const paths = (before: object, after: object) =>
  diff(before, after).changes.map(({ path }) => path);

Deno.test("each change is listed at its deepest path", () => {
  const before = { cart: { items: [{ count: 1 }] }, coupon: undefined };
  const after = { cart: { items: [{ count: 2 }, "gift"] }, toString: 1 };
  assertEquals(diff(before, after), {
    identical: false,
    changes: [
      { path: "cart.items[0].count", type: "changed", oldValue: 1, newValue: 2 },
      { path: "cart.items[1]", type: "added", oldValue: undefined, newValue: "gift" },
      { path: "coupon", type: "removed", oldValue: undefined, newValue: undefined },
      { path: "toString", type: "added", oldValue: undefined, newValue: 1 },
    ],
  });
});

Deno.test("two readings of one text are identical, cycles and all", () => {
  const text = Deno.readTextFileSync(new URL("../../fixtures/snapshot_v1.json", import.meta.url));
  assert(diffSnapshots(parseSnapshot(text), parseSnapshot(text)).identical);
});

Deno.test("Dates, Maps and Sets are compared by value, and types count", () => {
  const before = { a: new Date(0), b: new Map([[1, 1]]), c: new Set([1, 2]), d: [], e: 1n, f: {} };
  const after = { a: new Date(1), b: new Map([[1, 2]]), c: new Set([2, 1]), d: {}, e: 1, f: null };
  assertEquals(paths(before, after), ["a", "b", "d", "e", "f"]);
});

Deno.test("a shared value that changed is reported wherever it is", () => {
  const [before, after] = [{ n: 1 }, { n: 2 }];
  assertEquals(paths({ a: before, b: before }, { a: after, b: after }), ["a.n", "b.n"]);
});

Deno.test("distributable snapshots are compared by their data alone", () => {
  const snapshot = { data: { plan: "pro" }, createdAt: 1, version: "a" };
  assert(diffSnapshots(snapshot, { ...snapshot, createdAt: 2 }).identical);
  assertThrows(() => diffSnapshots(snapshot, null as never), SetpointError, "not null");
});
