/** What those who come from other libraries try first. */

import { assertEquals, assertMatch, assertThrows } from "@std/assert";
import { createStore, type Loose, withChecks } from "@setpoint/core";
import { invalidate, mutation, query } from "@setpoint/core/query";
import { assertError, only } from "../../support/harness.ts";
import { flush, follow, Server, storeOf, systemOf, test } from "./support.ts";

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

Deno.test("a store's defaults are checked as a definition's options are", () => {
  const open = (options: Loose) => createStore({ features: [withChecks], ...options });
  const warnings: string[] = [];
  const { warn } = console;
  console.warn = (text) => warnings.push(text);
  try {
    open({ queries: { staleTime: 1, onFocus: false }, mutations: { onSucces() {} } });
  } finally {
    console.warn = warn;
  }
  assertEquals(warnings, [
    '"queries" has no option "staleTime". The nearest is "staleMs".',
    '"mutations" has no option "onSucces". The nearest is "onSuccess".',
  ]);
  assertError(assertThrows(() => open({ queries: { retry: false } })), "INVALID_MODULE", "retry");
});

Deno.test("a store with no resolvers says that a query or a mutation has failed", async () => {
  const messages: string[] = [];
  using store = createStore({
    errorBoundary: { onError: (error) => messages.push(error.message) },
  });
  store.start();
  const fail = () => Promise.reject(new Error("down"));
  store.use(query(fail, { name: "list", ...ONCE })).load();
  await store.settle();
  store.use(mutation(fail, { name: "save" })).send();
  await store.settle();
  assertEquals(messages, ['The query "list" failed: down', 'The mutation "save" failed: down']);
});

test("invalidating everything reaches a snapshot's data for a query that is not in use", async () => {
  let count = 0;
  const counter = query(() => ++count, { name: "counter", staleMs: Infinity });
  using server = storeOf();
  await server.use(counter).load();
  using page = storeOf();
  page.store.restore(server.store.getSnapshot());
  await invalidate(page.store);
  assertEquals(page.use(counter).peek().data, 1);
  assertEquals(await page.use(counter).load(), 2);
});
