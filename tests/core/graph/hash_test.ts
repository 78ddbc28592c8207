import { assertEquals } from "@std/assert";
import { hashOf } from "../../../core/graph/mod.ts";

Deno.test("equal values have one hash, whatever their order", () => {
  assertEquals(
    hashOf({ at: new Date(1), ids: new Set([1n, 2n]), byId: new Map([[1, {}], [2, []]]) }),
    hashOf({ byId: new Map([[2, []], [1, {}]]), ids: new Set([2n, 1n]), at: new Date(1) }),
  );
});

Deno.test("different values have different hashes", () => {
  const values = [
    ...[1, "1", 1n, [1], new Set([1]), new Set([2]), new Date(1), new Date(2), null, undefined],
    ...Array.from({ length: 50_000 }, (_, count) => ({ count })),
  ];
  assertEquals(new Set(values.map(hashOf)).size, values.length);
});
