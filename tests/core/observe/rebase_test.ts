import { assertEquals } from "@std/assert";
import fc from "fast-check";
import { rebase } from "../../../core/observe/mod.ts";

const rows = (...ids: number[]) => ids.map((id) => ({ id, title: "old" }));

Deno.test("O1: a refused edit of a row goes, and another's change to that row stays", () => {
  const before = [{ id: 1, title: "old", tags: ["a"], at: new Date(0) }];
  const mine = [{ id: 1, title: "mine", tags: [], at: new Date(1) }];
  const theirs = [...rows(0), { ...structuredClone(mine[0]), votes: 1 }];
  assertEquals(rebase(theirs, mine, before), [...rows(0), { ...before[0], votes: 1 }]);
  assertEquals(rebase([{ id: 2, votes: 1 }], rows(2), []), [], "an added row goes in any form");
});

Deno.test("O1: a refused move goes, unless someone else has moved rows too", () => {
  assertEquals(rebase(rows(3, 1, 2, 4), rows(3, 1, 2), rows(1, 2, 3)), rows(1, 2, 3, 4));
  assertEquals(rebase(rows(2, 1, 3), rows(3, 1, 2), rows(1, 2, 3)), rows(2, 1, 3));
});

Deno.test("O2: nothing is put into a value that was replaced as a whole", () => {
  const cases: [theirs: unknown, mine: unknown, before: unknown][] = [
    [rows(4, 5, 6), rows(1, 3), rows(1, 2, 3)],
    [rows(4, 5, 6, 7), rows(1, 3, 4), rows(1, 2, 3, 4)],
    [rows(4), [], rows(1)],
    [[], rows(1, 3), rows(1, 2, 3)],
    [[], [], rows(1)],
    [{}, { a: 1 }, { a: 1, b: 2 }],
    [{}, {}, { b: 2 }],
    [{ c: 3 }, { a: 1 }, { a: 1, b: 2 }],
    [{ page: 2, rows: rows(4) }, { page: 1, rows: rows(1) }, { page: 1, rows: rows(1, 2) }],
    [{ id: 2, liked: true }, { id: 1, liked: true }, { id: 1, liked: false }],
  ];
  for (const [theirs, mine, before] of cases) assertEquals(rebase(theirs, mine, before), theirs);
});

Deno.test("O3: a list too long for a search for each row is merged", () => {
  const before = Array.from({ length: 100_000 }, (_, id) => ({ id }));
  const mine = before.filter(({ id }) => id % 2);
  assertEquals(rebase([...mine, { id: -1 }], mine, before), [...before, { id: -1 }]);
});

Deno.test("a list that was only copied goes back to just what it was", () => {
  const list = fc.array(
    fc.oneof(fc.nat(4), fc.record({ id: fc.nat(4), n: fc.nat(2) }, { noNullPrototype: true })),
  );
  fc.assert(
    fc.property(list, list, (mine, before) => {
      fc.pre(mine.length > 0);
      assertEquals(rebase(structuredClone(mine), mine, before), before);
    }),
    { seed: 1, numRuns: 500 },
  );
});
