import { assertEquals, assertStrictEquals } from "@std/assert";
import fc from "fast-check";
import { IdTable } from "../../../core/reconcile/mod.ts";

Deno.test("IdTable: acts like a Map, on both sides of the size at which it uses one", () => {
  const action = fc.constantFrom("add", "add", "add", "delete", "deleteStranger");
  const step = fc.tuple(action, fc.nat(15).map(String));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 80, size: "max" }), (steps) => {
      const table = new IdTable();
      const model = new Map<string, { id: string }>();
      for (const [action, id] of steps) {
        const item = model.get(id);
        if (action === "deleteStranger") table.delete({ id });
        else if (action === "add" && !item) table.add(model.set(id, { id }).get(id)!);
        else if (action === "delete" && item) model.delete(id) && table.delete(item);
        assertStrictEquals(table.get(id), model.get(id));
        assertEquals([table.size, ...table.values()], [model.size, ...model.values()]);
      }
    }),
    { seed: 1 },
  );
});

Deno.test("IdTable: a loop that deletes as it goes misses nothing", () => {
  for (const length of [3, 8, 9, 30]) {
    const table = new IdTable();
    for (let id = 0; id < length; id++) table.add({ id: `${id}` });
    for (const item of table.values()) table.delete(item);
    assertEquals(table.size, 0);
  }
});
