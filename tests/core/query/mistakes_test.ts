/** What those who come from other libraries try first. */

import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import type { Loose } from "@setpoint/core";
import { mutation, query } from "@setpoint/core/query";
import { assertError, only } from "../../support/harness.ts";
import { flush, follow, Server, systemOf, test } from "./support.ts";

const ONCE = { retry: { attempts: 1 } };

test("a load whose promise is ignored is no unhandled rejection, and its failure is logged", async () => {
  const logged: Error[] = [];
  const { error } = console;
  console.error = (thrown) => logged.push(thrown);
  try {
    const server = new Server<number, string>();
    const name = query((id: number) => server.ask(id), ONCE);
    using app = systemOf({ name }, {}, { errorBoundary: undefined });
    for (const id of [1, 2]) app.facts.name.load(id);
    await flush();
    await server.calls[0].fail("down");
    app.facts.name.reset();
    app.facts.name.load(3);
    await flush();
    assertEquals(only(logged).cause, "down");
  } finally {
    console.error = error;
  }
});

test("a failure with no reason shows as an error, and is not loaded again and again", async () => {
  let count = 0;
  const fail = () => (count++, Promise.reject());
  using app = systemOf({ name: query(fail, ONCE), save: mutation(fail) });
  follow(() => app.facts.name.get());
  app.facts.save.send();
  await flush();
  assertEquals(count, 2);
  for (const { error } of [app.facts.name.get(), app.facts.save]) {
    assertMatch(error.message, /failed with undefined/);
  }
});

Deno.test("a retry that is a number or false is refused", () => {
  for (const retry of [0, 5, false] as Loose[]) {
    for (const define of [query, mutation]) {
      assertError(assertThrows(() => define(() => 1, { retry })), "INVALID_MODULE", "attempts");
    }
  }
});

test("a patch that is in no list, is no function or returns nothing fails its call, and says so", async () => {
  const list: Loose = query(() => [1]);
  const cases: [() => Loose, string][] = [
    [() => list.patchAll((items: unknown) => items), "expected a list"],
    [() => [list.patch(undefined, [2])], "a function that returns the data"],
    [() => [list.patchAll(() => {})], "a function that returns the data"],
  ];
  for (const [optimistic, words] of cases) {
    using app = systemOf({ list, save: mutation(() => "sent", { optimistic }) });
    await app.facts.list.load();
    assertError(await app.facts.save.send().catch((it: Error) => it), "INVALID_MODULE", words);
    assertEquals(app.facts.list.get().data, [1]);
  }
});
