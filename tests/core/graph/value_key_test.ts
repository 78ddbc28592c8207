import { assert, assertEquals, assertNotEquals } from "@std/assert";
import { sameValue, valueKey } from "../../../core/graph/mod.ts";

function nested(depth: number, core: unknown = 0): unknown {
  for (let i = 0; i < depth; i++) core = i % 2 ? [core] : { core };
  return core;
}

/** People who all know each other, so that the paths through them are past counting. */
function friends(count: number) {
  const all = Array.from({ length: count }, (_, id) => ({ id, knows: [] as unknown[] }));
  for (const each of all) each.knows = [...all];
  return all;
}

Deno.test("valueKey: an object that is used twice equals two copies of it", () => {
  const shared = { n: [1] };
  assertEquals(valueKey([shared, shared]), '[{"n":[1]},{"n":[1]}]');
});

Deno.test("valueKey: 1,000 levels count by value, and any more by identity", () => {
  assert(sameValue(nested(1000), nested(1000)));
  assert(!sameValue(nested(1000), nested(1000, 1)));
  const deep = nested(100_000);
  assertEquals(valueKey([deep]), valueKey([deep]));
  assert(!sameValue(deep, nested(100_000, 1)));
});

Deno.test("valueKey: each member of a cycle is spelt out once", () => {
  const key = valueKey(friends(50));
  assertEquals(key.match(/"id"/g)!.length, 50);
  assertEquals(valueKey(friends(50)), key);
  const fewer = friends(50);
  fewer[20].knows[3] = fewer[4];
  assertNotEquals(valueKey(fewer), key);
});

Deno.test("valueKey: what refuses to be read counts by identity", () => {
  class Secret {
    toJSON(): never {
      throw new Error("not for export");
    }
  }
  const secret = new Secret();
  assertEquals(valueKey({ secret }), valueKey({ secret }));
  assertNotEquals(valueKey(secret), valueKey(new Secret()));
});
