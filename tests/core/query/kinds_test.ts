import { assertEquals } from "@std/assert";
import { t } from "@setpoint/core";
import { batchedQuery, mutation, pagedQuery } from "@setpoint/core/query";
import { assertError, assertFails, only } from "../../support/harness.ts";
import { flush, follow, Server, systemOf, test } from "./support.ts";

function batched(options = {}) {
  const server = new Server<number[], unknown[]>();
  const user = batchedQuery((ids: number[], { signal }) => server.ask(ids, signal), {
    windowMs: 10,
    ...options,
  });
  const app = systemOf({ user });
  const shown = (...ids: number[]) =>
    ids.map((id) => app.facts.user.get(id)).map((it) => it.error ?? it.data);
  return { ...app, server, shown };
}

test("a batch holds what was followed within its window, up to maxSize", async () => {
  using app = batched({ maxSize: 3 });
  follow(() => app.shown(1, 2));
  const { stop } = follow(() => app.shown(9));
  stop();
  await app.clock.advance(5);
  follow(() => app.shown(3, 4));
  await app.clock.advance(10);
  await app.server.calls[0].reply(["a", "b", "c"]);
  assertEquals([app.server.inputs, app.shown(1, 2, 3, 4)], [[[1, 2, 3], [4]], [
    "a",
    "b",
    "c",
    undefined,
  ]]);
});

test("an answer that is an Error, or fails the schema, fails its entry alone", async () => {
  using app = batched({ retry: { attempts: 2 }, schema: t.string() });
  const error = new Error("no such user");
  follow(() => app.shown(1, 2, 3));
  await app.clock.advance(10);
  await app.server.calls[0].reply(["a", error, 3]);
  await app.clock.advance(100);
  await app.server.calls[1].reply([error]);
  assertEquals([app.server.inputs[1], app.shown(1, 2)], [[2], ["a", error]]);
  assertError(app.shown(3)[0], "INVALID_ANSWER", "a string");
});

Deno.test("a batch with too few answers fails, and says how many it wanted", async () => {
  using app = batched();
  follow(() => app.shown(1, 2));
  await app.clock.advance(10);
  await app.server.calls[0].reply(["a"]);
  for (const error of app.shown(1, 2)) {
    assertError(error, "INVALID_ANSWER", '"user"', "2 answers", "got 1");
  }
  only(app.errors);
});

test("an entry that is invalidated in a batch does not take that batch's answer", async () => {
  using app = batched();
  follow(() => app.shown(1, 2));
  await app.clock.advance(10);
  app.facts.user.invalidate(1);
  await flush();
  await app.server.calls[0].reply(["old", "b"]);
  assertEquals(app.shown(1, 2), [undefined, "b"]);
  await app.clock.advance(10);
  await app.server.calls[1].reply(["new"]);
  assertEquals(app.shown(1, 2), ["new", "b"]);
});

type Page = { items: string; next?: string };

async function paged() {
  const server = new Server<string | undefined, Page>();
  const writes = new Server();
  const feed = pagedQuery(
    (_: void, cursor: string | undefined, { signal }) => server.ask(cursor, signal),
    {
      next: (page) => page.next,
      retry: { attempts: 1 },
    },
  );
  const shout = mutation(() => writes.ask(), {
    optimistic: () => [feed.patchAll((pages) =>
      pages.map((it) => ({ ...it, items: it.items.toUpperCase() }))
    )],
  });
  const app = systemOf({ feed, shout });
  const { seen } = follow(() => app.facts.feed.get().data?.map((page: Page) => page.items).join());
  await flush();
  await server.calls[0].reply({ items: "a", next: "1" });
  return { ...app, ...app.facts, server, seen };
}

test("more() adds one page however often it is asked, and nothing after the last", async () => {
  using app = await paged();
  const both = Promise.all([app.feed.more(), app.feed.more()]);
  await flush();
  app.feed.more();
  assertEquals([app.feed.get().hasMore, app.feed.get().isFetching], [true, true]);
  await app.server.calls[1].reply({ items: "b" });
  await both;
  await app.feed.more();
  assertEquals([app.server.inputs, app.seen.at(-1), app.feed.get().hasMore], [
    [undefined, "1"],
    "a,b",
    false,
  ]);
});

test("loading again goes through the pages from fresh cursors, and replaces them at once", async () => {
  using app = await paged();
  app.feed.more();
  await flush();
  await app.server.calls[1].reply({ items: "b", next: "2" });
  app.feed.invalidate();
  await flush();
  app.feed.more();
  await app.server.calls[2].reply({ items: "x", next: "new 1" });
  await app.server.calls[3].reply({ items: "y", next: "new 2" });
  await app.server.calls[4].reply({ items: "z" });
  assertEquals(app.server.inputs.slice(2), [undefined, "new 1", "new 2"]);
  assertEquals(app.seen, [undefined, "a", "a,b", "x,y", "x,y,z"]);
});

test("an invalidation during more() loses neither", async () => {
  using app = await paged();
  app.feed.more();
  await flush();
  app.feed.invalidate();
  await flush();
  await app.server.calls[2].reply({ items: "x", next: "new" });
  await app.server.calls[3].reply({ items: "y" });
  assertEquals([app.server.aborted[1], app.seen], [true, [undefined, "a", "x,y"]]);
});

test("a page that fails leaves the others, can be asked for again, and takes patches", async () => {
  using app = await paged();
  app.shout.send();
  const failed = app.feed.more();
  await flush();
  await app.server.calls[1].fail("down");
  await failed;
  assertEquals([app.feed.get().error.message, app.seen.at(-1)], ["down", "A"]);
  app.feed.more();
  await flush();
  await app.server.calls[2].reply({ items: "b" });
  assertEquals([app.feed.get().error, app.seen.at(-1)], [null, "A,B"]);
});

Deno.test("a paged query needs next", () => {
  assertFails(() => pagedQuery(() => 1, {} as never), "INVALID_MODULE", '"next"');
});
