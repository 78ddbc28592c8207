/** Changes on the server that are announced before a stored response has reached its query. */

import { assertEquals } from "@std/assert";
import { createStore } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { apply, invalidate, query } from "@setpoint/core/query";
import { ManualClock } from "../../../support/clock.ts";
import { KEY, RecordStorage } from "./outbox.ts";

/** A storage that has "old" for two queries whose server now says "new". */
async function afterAVisit() {
  let onServer = "old";
  const [first, second] = ["first", "second"]
    .map((name) => query(() => onServer, { name, staleMs: Infinity }));
  const clock = new ManualClock();
  const disk = new RecordStorage();
  const storage = {
    getItem: (key: string) => Promise.resolve(disk.getItem(key)),
    setItem: (key: string, text: string) => Promise.resolve(disk.setItem(key, text)),
  };
  const open = () => {
    const store = createStore({ clock, plugins: [persistencePlugin({ key: KEY, storage })] });
    store.start();
    return store;
  };
  using store = open();
  const loadBoth = (from: typeof store) =>
    Promise.all([from.use(first).load(), from.use(second).load()]);
  await loadBoth(store);
  await clock.advance(200);
  onServer = "new";
  return { first, open, loadBoth };
}

Deno.test("invalidating everything reaches the stored responses of queries not in use", async () => {
  const { open, loadBoth } = await afterAVisit();
  using store = open();
  await store.settle();
  await invalidate(store);
  assertEquals(await loadBoth(store), ["new", "new"]);
});

Deno.test("an invalidation while storage loads reaches its query, and no other", async () => {
  const { first, open, loadBoth } = await afterAVisit();
  using store = open();
  await invalidate(store, [first]);
  assertEquals(await loadBoth(store), ["new", "old"]);
});

Deno.test("a patch that is applied while storage loads makes the stored response stale", async () => {
  const { first, open, loadBoth } = await afterAVisit();
  using store = open();
  apply(store, [first.patchAll(() => "new")]);
  assertEquals(await loadBoth(store), ["new", "old"]);
});
