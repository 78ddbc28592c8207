import { assertEquals, assertStrictEquals } from "@std/assert";
import fc from "fast-check";
import { Table } from "../../../core/reconcile/mod.ts";

const keyOf = (item: { key: number }) => item.key;

Deno.test("Table: acts like a Map, on both sides of the size at which it becomes one", () => {
  const step = fc.tuple(fc.constantFrom("add", "add", "delete", "deleteStranger"), fc.nat(15));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: "max" }), (steps) => {
      const table = new Table(keyOf);
      const model = new Map<number, { key: number }>();
      for (const [action, key] of steps) {
        const item = model.get(key);
        if (action === "deleteStranger") table.delete({ key });
        else if (action === "add" && !item) table.add(model.set(key, { key }).get(key)!);
        else if (action === "delete" && item) model.delete(key) && table.delete(item);
        assertStrictEquals(table.get(key), model.get(key));
        assertEquals([table.size, ...table.values()], [model.size, ...model.values()]);
      }
    }),
    { seed: 1 },
  );
});

Deno.test("Table: a loop that deletes as it goes misses nothing", () => {
  for (const length of [3, 8, 9, 30]) {
    const table = new Table(keyOf);
    for (let key = 0; key < length; key++) table.add({ key });
    for (const item of table.values()) table.delete(item);
    assertEquals(table.size, 0);
  }
});
