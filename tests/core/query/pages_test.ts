/** Paging in both directions, with a limit, and with failures. */

import { assert, assertEquals } from "@std/assert";
import type { Loose } from "@setpoint/core";
import { mutation, pagedQuery } from "@setpoint/core/query";
import { assertError, only, track } from "../../support/harness.ts";
import { flush, follow, Server, storeOf, test } from "./support.ts";

/** Pages 1 to 9, of which 5 is the first to load. Each takes 100 ms. */
async function setup(options: object = {}) {
  const app = storeOf();
  const server = { edition: "a", asked: [] as number[], failing: [] as number[] };
  const definition = pagedQuery(async (_: string, n: number = 5) => {
    server.asked.push(n);
    await new Promise<void>((resolve) => app.clock.setTimeout(resolve, 100));
    if (server.failing[0] === n) throw new Error(`page ${server.failing.shift()} is down`);
    return { n, text: `${server.edition}${n}` };
  }, {
    name: "feed",
    next: ({ n }, arg) => arg === "all" && n < 9 ? n + 1 : null,
    previous: ({ n }, arg) => arg === "all" && n > 1 ? n - 1 : null,
    retry: { attempts: 1 },
    ...options,
  });
  const feed = app.use(definition);
  follow(() => feed.get("all"));
  await app.clock.advance(100);
  const more = async (...directions: string[]) => {
    for (const direction of directions) {
      feed.more("all", direction);
      await app.clock.advance(100);
    }
  };
  const shown = () => feed.get("all").data.map((page: Loose) => page.text).join(" ");
  return { ...app, definition, feed, server, more, shown };
}

test("a refresh starts at the first page held, and both ends can be asked for at once", async () => {
  using app = await setup();
  app.feed.more("all", "previous");
  app.feed.more("all");
  await app.clock.advance(200);
  app.server.edition = "b";
  app.feed.invalidate();
  await app.clock.advance(300);
  assertEquals([app.shown(), app.server.asked], ["b4 b5 b6", [5, 4, 6, 4, 5, 6]]);
});

test("maxPages drops a page at the other end, and a refresh keeps the place, also after a reload", async () => {
  using app = await setup({ maxPages: 2 });
  await app.more("next", "next", "next");
  assertEquals(app.shown(), "a7 a8");
  await app.more("previous");
  assertEquals(app.shown(), "a6 a7");
  await app.more("next");

  using reloaded = storeOf({ initialFacts: app.store.getSnapshot().facts, clock: app.clock });
  app.server.edition = "b";
  reloaded.use(app.definition).invalidate();
  const loaded = reloaded.use(app.definition).load("all");
  await app.clock.advance(200);
  assertEquals((await loaded).map((page: Loose) => page.text), ["b7", "b8"]);
});

test("retry and timeout are for each page", async () => {
  using app = await setup({ timeout: 150, retry: { attempts: 2 } });
  await app.more("next", "next");
  Object.assign(app.server, { edition: "b", asked: [], failing: [6, 7] });
  app.feed.invalidate();
  await app.clock.advance(1000);
  assertEquals([app.shown(), app.server.asked, app.errors], ["b5 b6 b7", [5, 6, 6, 7, 7], []]);
});

test("a further page does not hide a failed refresh", async () => {
  using app = await setup();
  app.server.failing = [5, 6];
  app.feed.invalidate();
  await app.clock.advance(100);
  await app.more("next", "next");
  assertEquals([app.shown(), app.feed.get("all").error.message], ["a5 a6", "page 5 is down"]);
});

test("more() waits for no call", async () => {
  using app = await setup();
  const mark = ([first, ...rest]: Loose) => [{ ...first, text: `${first.text}!` }, ...rest];
  const send = mutation(() => new Promise(() => {}), {
    optimistic: () => [app.definition.patchAll(mark)],
  });
  app.use(send).send();
  // This refresh is dropped, and the next one waits for the call.
  app.feed.invalidate();
  await app.clock.advance(100);
  await app.more("next");
  assertEquals([app.shown(), app.server.asked], ["a5! a6", [5, 5, 6]]);
});

test("a patch that counts in the new page has the entry load again after its call", async () => {
  using app = await setup();
  const writes = new Server();
  const mark = (page: Loose) => page.n === 6 ? { ...page, text: `${page.text}!` } : page;
  const send = mutation(() => writes.ask(), {
    optimistic: () => [app.definition.patchAll((pages) => pages.map(mark))],
  });
  app.use(send).send();
  await app.more("next");
  await writes.calls[0].reply();
  await app.clock.advance(200);
  assertEquals(app.server.asked, [5, 6, 5, 6]);
});

test("reset() ends a pending more()", async () => {
  using app = await setup();
  const more = track(app.feed.more("all"));
  await flush();
  app.feed.reset();
  await app.clock.advance(100);
  assertEquals([more.state, app.shown()], ["resolved", "a5"]);
});

test("a next that throws fails the load, and is reported", async () => {
  using app = storeOf();
  const feed = app.use(pagedQuery(() => ({}) as Loose, { next: (page) => page.links.next }));
  await feed.more();
  assert(feed.peek().error instanceof TypeError);
  assertError(only(app.errors), "USER_CODE_FAILED");
});
