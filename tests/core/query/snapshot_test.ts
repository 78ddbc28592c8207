/** From the server to the page: entries that failed, and clocks that disagree. */

import { assertEquals } from "@std/assert";
import { type Loose, parseSnapshot, serializeSnapshot } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import { flush, follow, storeOf, test } from "./support.ts";

const MINUTE = 60_000;

test("a snapshot says that an entry failed, and has the message only if asked", async () => {
  let isUp = false;
  const cart = query(() => isUp ? "full" : Promise.reject(new Error("Sign in first")), {
    name: "cart",
    retry: { attempts: 1 },
  });
  using server = storeOf();
  await server.use(cart).load().catch(() => {});
  isUp = true;
  for (const errors of [false, true]) {
    const text = serializeSnapshot(server.store.getSnapshot({ errors }));
    assertEquals(text.includes("Sign in first"), errors);
    using page = storeOf({ initialFacts: parseSnapshot(text).facts });
    const message = errors ? "Sign in first" : "Loading failed on the server.";
    for (const state of [page.use(cart).peek(), page.use(cart).sent()]) {
      assertEquals([state.error.message, state.isLoading], [message, false]);
    }
    follow(() => page.use(cart).get());
    await flush();
    assertEquals([page.use(cart).peek().data, page.use(cart).sent().data], ["full", undefined]);
  }
});

test("a failure on the server takes no data from the page, and old data goes with its failure", async () => {
  const item = query((_id: number) => Promise.reject(new Error("down")), {
    name: "item",
    retry: { attempts: 1 },
    staleMs: 0,
  });
  using server = storeOf();
  server.use(item).set(2, "old");
  for (const id of [1, 2]) await server.use(item).load(id).catch(() => {});
  using page = storeOf();
  page.use(item).set(1, "own");
  page.store.restore(server.store.getSnapshot({ errors: true }));
  const shown = [1, 2].map(page.use(item).peek).map(({ data, error }: Loose) => [data, !!error]);
  assertEquals(shown, [["own", false], ["old", true]]);
});

test("whichever clock is ahead, the page ends on what the server has", async () => {
  for (const skew of [-3 * MINUTE, 3 * MINUTE]) {
    for (const isPageFirst of [true, false]) {
      let seats = 12;
      const left = query(() => seats--, { name: "left", staleMs: 10 * MINUTE });
      using page = storeOf();
      using server = storeOf();
      await (skew > 0 ? page : server).clock.advance(Math.abs(skew));
      for (const each of isPageFirst ? [page, server] : [server, page]) await each.use(left).load();
      page.store.restore(server.store.getSnapshot());
      assertEquals(await page.use(left).load(), 10);
    }
  }
});

test("snapshots that agree with the page, or follow one another, load nothing", async () => {
  let loads = 0;
  const item = query((_id: number) => ++loads, { name: "item" });
  using server = storeOf();
  using page = storeOf();
  page.use(item).set(1, "same");
  server.use(item).set(1, "same");
  for (const data of ["first", "second"]) {
    await server.clock.advance(1);
    server.use(item).set(2, data);
    page.store.restore(server.store.getSnapshot());
    follow(() => [1, 2].map(page.use(item).get));
    await flush();
  }
  assertEquals([page.use(item).peek(2).data, loads], ["second", 0]);
});

test("a response from far in the future is stale, and one from a second ahead is not", async () => {
  const item = query((_arg: string) => "loaded", { name: "item" });
  using app = storeOf();
  const ahead = (ms: number) => ({ data: "sent", updatedAt: app.clock.now() + ms });
  const rows = new Map([["far", ahead(60 * MINUTE)], ["near", ahead(1000)]]);
  app.store.restore({ version: 1, facts: { item: rows } });
  assertEquals(await Promise.all(["far", "near"].map(app.use(item).load)), ["loaded", "sent"]);
});
