/** Where two things meet on one entry: a load, a page, a call, an update by hand. */

import { assertEquals } from "@std/assert";
import type { Loose } from "@setpoint/core";
import { mutation, pagedQuery, query, setOnline } from "@setpoint/core/query";
import { track } from "../../support/harness.ts";
import { flush, follow, Server, systemOf, test } from "./support.ts";

/** A list that holds "a", and that `add` appends to. */
function listApp({ invalidates = false, retry = {} } = {}) {
  const reads = new Server<void, string[]>();
  const writes = new Server<string, unknown>();
  const list = query((_: void, { signal }) => reads.ask(undefined, signal));
  const add = mutation((text: string) => writes.ask(text), {
    optimistic: (text) => [list.patchAll((items) => [...items, text])],
    invalidates: () => invalidates ? [list] : [],
    retry: { attempts: 1, ...retry },
  });
  const touch = mutation((text: string) => writes.ask(text), { invalidates: () => [list] });
  const app = systemOf({ list, add, touch });
  app.facts.list.set(undefined, ["a"]);
  const { seen } = follow(() => app.facts.list.get().data.join(""));
  return { ...app, ...app.facts, reads, writes, seen };
}

const append = (text: string) => (items: string[]) => [...items, text];

test("an update by function loses no invalidation, before its load or during it", async () => {
  for (const hasStarted of [false, true]) {
    using app = listApp();
    app.list.invalidate();
    if (hasStarted) await flush();
    app.list.set(undefined, append("f"));
    await flush();
    if (hasStarted) await app.reads.calls[0].reply(["a", "new"]);
    assertEquals([app.seen, app.list.get().isFetching], [["a", "af"], true]);
    await app.reads.calls.at(-1).reply(["a", "new", "f"]);
    assertEquals(app.seen.at(-1), "anewf");
  }
});

test("a stream of updates by function leaves a load to finish, and changes its answer too", async () => {
  using app = listApp();
  app.list.invalidate();
  for (const text of "bcdef") {
    await flush();
    app.list.set(undefined, ([_, ...rest]: string[]) => [text, ...rest]);
  }
  await app.reads.calls[0].reply(["a", "new"]);
  assertEquals([app.seen, app.reads.calls.length], [[..."abcdef", "fnew"], 1]);
});

test("an update by function that finds no data yet is not lost to an older first answer", async () => {
  for (const update of [(old?: string[]) => old && [...old, "f"], (old = []) => [...old, "f"]]) {
    const reads = new Server<void, string[]>();
    using app = systemOf({ list: query(() => reads.ask()) });
    const { seen } = follow(() => app.facts.list.get().data?.join(""));
    await flush();
    app.facts.list.set(undefined, update);
    await flush();
    await reads.calls[0].reply(["a"]);
    await reads.calls[1].reply(["a", "f"]);
    assertEquals([seen.includes("a"), seen.at(-1)], [false, "af"]);
  }
});

test("an update by function hides no accepted patch", async () => {
  for (const isAccepted of [false, true]) {
    using app = listApp();
    app.add.send("x");
    app.add.send("y");
    await flush();
    await app.writes.calls[1].reply(0);
    app.list.set(undefined, append("f"));
    assertEquals(app.seen.at(-1), "afxy");
    await (isAccepted ? app.writes.calls[0].reply(0) : app.writes.calls[0].fail());
    assertEquals(app.seen.at(-1), isAccepted ? "afxy" : "afy");
  }
});

test("an entry that is stored without an accepted patch is loaded by the next page", async () => {
  using app = listApp();
  app.add.send("x");
  app.add.send("y");
  await flush();
  await app.writes.calls[1].reply(0);
  const initialFacts = app.system.getSnapshot().facts;
  using next = systemOf(app.module.schema.facts, {}, { initialFacts });
  follow(() => next.facts.list.get());
  await flush();
  assertEquals(app.reads.calls.length, 1);
});

test("load() after an accepted call is not answered by a load from before it", async () => {
  using app = listApp();
  app.list.invalidate();
  app.touch.send("x");
  app.touch.send("y");
  await flush();
  await app.writes.calls[0].reply(0);
  const loaded = app.list.load();
  await app.reads.calls[0].reply(["a"]);
  await app.reads.calls[1]?.reply(["a", "x"]);
  assertEquals(await loaded, ["a", "x"]);
});

test("a call that the network cut off has its entries loaded again if it is dismissed", async () => {
  using app = listApp({ invalidates: true });
  app.add.send("x");
  await flush();
  setOnline(app.system, false);
  await app.writes.calls[0].fail(new TypeError("Failed to fetch"));
  app.add.dismiss(app.add.calls[0].id);
  setOnline(app.system, true);
  await flush();
  assertEquals(app.reads.calls.length, 1);
});

test("a call has its entries loaded again if any of its attempts went unanswered", async () => {
  using app = listApp({ invalidates: true, retry: { attempts: 2 } });
  app.add.send("x");
  await flush();
  await app.writes.calls[0].fail(new TypeError("Failed to fetch"));
  await app.clock.advance(1000);
  await app.writes.calls[1].fail(new Error("HTTP 503"));
  assertEquals(app.reads.calls.length, 1);
});

test("a call keeps the input that it was sent with", async () => {
  const sent: string[] = [];
  using app = systemOf({ save: mutation(({ title }: { title: string }) => sent.push(title)) });
  const form = { title: "first" };
  app.facts.save.send(form);
  form.title = "second";
  app.facts.save.send(form);
  form.title = "";
  await flush();
  assertEquals(sent, ["first", "second"]);
});

type Page = { likes: Record<string, number>; next?: number };

/** Pages of counts, of which the first has "a", and `like` adds to one. */
async function feedApp() {
  const reads = new Server<number, Page>();
  const writes = new Server<string, unknown>();
  const feed = pagedQuery((_: void, at: number = 0) => reads.ask(at), { next: (it) => it.next });
  const like = mutation((id: string) => writes.ask(id), {
    optimistic: (id) => [
      feed.patchAll((pages) =>
        pages.map(({ likes, next }) => ({
          likes: id in likes ? { ...likes, [id]: likes[id] + 1 } : likes,
          next,
        }))
      ),
    ],
  });
  const app = systemOf({ feed, like });
  const { seen } = follow(() =>
    app.facts.feed.get().data?.flatMap((page: Page) => Object.values(page.likes)).join()
  );
  await flush();
  await reads.calls[0].reply({ likes: { a: 0 }, next: 1 });
  return { ...app, ...app.facts, reads, writes, seen } as Loose;
}

test("a new page neither hides nor doubles a patch that waits behind an older call", async () => {
  for (const id of ["a", "b"]) {
    for (const isOlderFirst of [true, false]) {
      using app = await feedApp();
      const pages = [{ likes: { a: +(id === "a") }, next: 1 }, { likes: { b: +(id === "b") } }];
      app.like.send("elsewhere");
      app.like.send(id);
      await flush();
      await app.writes.calls[1].reply(0);
      const more = track(app.feed.more());
      await flush();
      if (isOlderFirst) await app.writes.calls[0].reply(0);
      for (const call of app.reads.calls) await call.reply(pages[call.input]);
      await app.writes.calls[0].reply(0);
      for (const call of app.reads.calls) await call.reply(pages[call.input]);
      assertEquals(app.seen.slice(2), id === "a" ? ["1", "1,0"] : ["0,1"]);
      assertEquals(more.state, "resolved");
    }
  }
});

test("an update by function does not lose a page that was asked for", async () => {
  using app = await feedApp();
  app.feed.more();
  await flush();
  app.feed.set(undefined, ([first, ...rest]: Page[]) => [{ ...first, likes: { a: 5 } }, ...rest]);
  await flush();
  await app.reads.calls.at(-1).reply({ likes: { b: 0 } });
  assertEquals(app.seen.at(-1), "5,0");
});
