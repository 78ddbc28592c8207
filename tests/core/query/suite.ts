/** What queries and mutations do alike in a store, in a system and through a worker's mirror. */

import { assert, assertEquals } from "@std/assert";
import { createModule, type Loose, type SetpointError } from "@setpoint/core";
import {
  apply,
  invalidate,
  mutation,
  pagedQuery,
  query,
  setFocused,
  setOnline,
} from "@setpoint/core/query";
import { assertError, assertFails, harness, only, track } from "../../support/harness.ts";
import { follow, Server } from "./support.ts";

/** A started store, or a mirror of one. */
export interface Subject {
  store: Loose;
  /** Waits until all that has been done so far has taken effect, and shows. */
  flush(): Promise<void>;
  close(): unknown;
}

/** Opens a subject with these options of a store. They have a module, a clock and a boundary. */
export type Open = (options: Loose) => Subject | Promise<Subject>;

const append = (item: string) => (items: string[]) =>
  items.includes(item) ? items : [...items, item];

/** Declares the tests for one kind of subject. */
export function querySuite(kind: string, open: Open): void {
  const test = (name: string, fn: () => Promise<void>) => Deno.test(`${kind}: ${name}`, fn);

  /** A query of lists, a paged query, and a mutation that appends. Each is named as it is listed. */
  async function setup(
    queryOptions: object = {},
    mutationOptions: (list: Loose) => object = () => ({}),
  ) {
    const reads = new Server<Loose, Loose>();
    const writes = new Server<string, unknown>();
    const once = { retry: { attempts: 1 } };
    const list = query((arg: Loose, { signal }) => reads.ask(arg, signal), {
      name: "list",
      ...once,
      ...queryOptions,
    });
    const pages = pagedQuery((_: void, at: number = 5) => reads.ask(at), {
      name: "pages",
      next: (page: Loose) => page.next,
      previous: (page: Loose) => page.previous,
      ...once,
    });
    const add = mutation((item: string) => writes.ask(item), {
      name: "add",
      optimistic: (item) => [list.patchAll(append(item))],
      ...mutationOptions(list),
    });
    const { clock, errors, options } = harness();
    const module = createModule("app", { schema: { facts: { list, pages, add } } });
    const { store, flush, close } = await open({ module, ...options });
    return {
      definitions: { list, pages, add },
      store,
      reads,
      writes,
      flush,
      errors: errors as SetpointError[],
      list: store.use(list),
      pages: store.use(pages),
      add: store.use(add),
      /** Waits for what has been done, answers a load, and waits for that. */
      async reply(index: number, data: unknown) {
        await flush();
        await (data instanceof Error
          ? reads.calls[index].fail(data)
          : reads.calls[index].reply(data));
        await flush();
      },
      async advance(ms: number) {
        await flush();
        await clock.advance(ms);
        await flush();
      },
      [Symbol.asyncDispose]: async () => void await close(),
    };
  }

  test("use() gives what facts has, and an entry loads while it is followed", async () => {
    await using app = await setup();
    assert(app.list === app.store.facts.list);
    const { seen, stop } = follow(() => app.list.get(1).data);
    follow(() => app.list.peek(2));
    await app.reply(0, ["a"]);
    app.list.invalidate();
    await app.flush();
    assert(app.list.peek(1).isFetching);
    stop();
    await app.flush();
    assertEquals([seen, app.reads.inputs, app.reads.aborted[1]], [
      [undefined, ["a"]],
      [1, 1],
      true,
    ]);
  });

  test("an undefined field of an argument is the same as none, and a function is refused", async () => {
    await using app = await setup();
    app.list.set({ page: 1, search: undefined }, ["a"]);
    await app.flush();
    assertEquals(app.list.peek({ page: 1 }).data, ["a"]);
    assertFails(() => app.list.get({ on() {} }), "INVALID_KEY", '"list"', "a function");
  });

  test("set(arg, undefined) does nothing, and remove() drops one entry", async () => {
    await using app = await setup();
    app.list.set(1, ["a"]);
    app.list.set(2, ["b"]);
    app.list.set(2, undefined);
    app.list.set(3, undefined);
    app.list.remove(1);
    await app.flush();
    assertEquals([1, 2, 3].map((id) => app.list.peek(id).data), [undefined, ["b"], undefined]);
    assert(app.list.peek(3).isLoading);
  });

  test("set() with data takes the place of a load, and with a function lets it go on", async () => {
    await using app = await setup();
    follow(() => app.list.get(1));
    await app.flush();
    app.list.set(1, ["a", "old"]);
    await app.flush();
    app.list.invalidate(1);
    await app.flush();
    app.list.set(1, ([_, ...rest]: string[]) => ["b", ...rest]);
    await app.reply(1, ["a", "new"]);
    assertEquals([app.list.peek(1).data, app.reads.aborted], [["b", "new"], [true, false]]);
  });

  test("load() gives the data or the error, and is not left unhandled", async () => {
    await using app = await setup();
    const loaded = app.list.load(1);
    const failed = track(app.list.load(2));
    await app.reply(0, ["a"]);
    await app.reply(1, new RangeError("down"));
    assertEquals([await loaded, (failed.error as Error).message], [["a"], "down"]);
    assertEquals(app.list.peek(2).error.message, "down");
  });

  test("each mount loads a stale or failed entry, whoever else follows it", async () => {
    await using app = await setup({ staleMs: 1000 });
    app.list.follow(1, {}, true);
    await app.reply(0, new Error("down"));
    app.list.follow(1, {}, true);
    await app.flush();
    assertEquals([app.list.peek(1).isLoading, app.list.peek(1).error], [true, null]);
    await app.reply(1, ["a"]);
    await app.advance(500);
    app.list.follow(1, {}, true);
    app.list.follow(1, { staleMs: 0 }, false);
    await app.flush();
    assertEquals(app.reads.calls.length, 2);
    app.list.follow(1, { staleMs: 100 }, true);
    await app.flush();
    assertEquals(app.reads.calls.length, 3);
  });

  test("onFocus and onReconnect turn those loads off, and a component can override the first", async () => {
    await using app = await setup({ staleMs: 0, onFocus: false, onReconnect: false });
    const leaveAndReturn = async () => {
      for (const value of [false, true]) {
        setFocused(app.store, value);
        setOnline(app.store, value);
        await app.flush();
      }
    };
    app.list.follow(1, {}, true);
    await app.reply(0, ["a"]);
    await leaveAndReturn();
    assertEquals(app.reads.calls.length, 1);
    app.list.follow(1, { onFocus: true });
    await leaveAndReturn();
    assertEquals(app.reads.calls.length, 2);
  });

  test("an entry polls at the shortest interval of its followers, until a function says false", async () => {
    await using app = await setup();
    const everyMs = ({ data }: Loose) => data?.includes("done") ? false : 100;
    app.list.follow(1, { everyMs }, true);
    const stopSlow = app.list.follow(1, { everyMs: 1000 }, true);
    await app.reply(0, ["running"]);
    await app.advance(100);
    await app.reply(1, ["done"]);
    await app.advance(999);
    assertEquals(app.reads.calls.length, 2);
    await app.advance(1);
    await app.reply(2, ["done"]);
    stopSlow();
    await app.advance(60_000);
    assertEquals(app.reads.calls.length, 3);
  });

  test("invalidate() takes parts and tests of arguments, and waits for what is followed", async () => {
    await using app = await setup();
    const { list } = app.definitions;
    const args = [{ team: "a", page: 1 }, { team: "a", page: 2 }, { team: "b", page: 1 }];
    for (const arg of args) app.list.set(arg, ["old"]);
    follow(() => [args[0], args[2]].map(app.list.get));
    await app.flush();
    const done = track(invalidate(app.store, [list.where({ team: "a" })]));
    await app.flush();
    assertEquals([app.reads.inputs, done.state], [[args[0]], "pending"]);
    await app.reply(0, new Error("down"));
    assertEquals(done.state, "resolved");

    invalidate(app.store, [list.where((arg: Loose) => arg.team === "b")]);
    await app.reply(1, ["new"]);
    invalidate(app.store);
    await app.flush();
    assertEquals(app.reads.inputs.slice(1), [args[2], args[0], args[2]]);
  });

  test("apply() changes what is there and the answer of a first load, and drops no load", async () => {
    await using app = await setup();
    app.list.set("there", ["a"]);
    follow(() => app.list.get("loading"));
    await app.flush();
    apply(app.store, [app.definitions.list.patchAll(append("live"))]);
    await app.reply(0, ["b"]);
    const shown = ["there", "loading"].map((arg) => app.list.peek(arg).data);
    assertEquals([shown, app.reads.calls.length], [[["a", "live"], ["b", "live"]], 1]);
  });

  test("pages are added at both ends", async () => {
    await using app = await setup();
    follow(() => app.pages.get());
    await app.reply(0, { n: 5, previous: 4, next: 6 });
    const more = track(app.pages.more(undefined, "previous"));
    await app.flush();
    assert(app.pages.peek().isFetchingMore);
    await app.reply(1, { n: 4, next: 5 });
    app.pages.more();
    await app.reply(2, { n: 6, previous: 5, next: 7 });
    const { data, hasMore, hasPrevious, isFetchingMore } = app.pages.peek();
    assertEquals([data.map(({ n }: Loose) => n), app.reads.inputs], [[4, 5, 6], [5, 4, 6]]);
    assertEquals([hasMore, hasPrevious, isFetchingMore, more.state], [
      true,
      false,
      false,
      "resolved",
    ]);
  });

  test("a call shows its patch, and updates replaces that in one step", async () => {
    await using app = await setup({}, (list) => ({
      updates: (_: string, saved: string) => [list.patchAll(append(saved))],
    }));
    app.list.set(1, ["a"]);
    await app.flush();
    const { seen } = follow(() => app.list.get(1).data.join());
    const sent = app.add.send("draft");
    await app.flush();
    assertEquals([only<Loose>(app.add.calls).id, app.add.isPending], [sent.id, true]);
    await app.writes.calls[0].reply("saved");
    await app.flush();
    assertEquals([await sent, seen, app.reads.calls], ["saved", ["a", "a,draft", "a,saved"], []]);
  });

  test("a failed call loads what it patched, and can be retried and dismissed", async () => {
    await using app = await setup();
    app.list.set(1, ["a"]);
    await app.flush();
    const { seen } = follow(() => app.list.get(1).data.join(""));
    track(app.add.send("b"));
    await app.flush();
    await app.writes.calls[0].fail(new Error("HTTP 500"));
    await app.reply(0, ["a"]);
    const { id, state } = only<Loose>(app.add.calls);
    assertEquals([state, app.add.error.message], ["failed", "HTTP 500"]);
    track(app.add.retry(id));
    await app.flush();
    await app.writes.calls[1].fail();
    await app.flush();
    app.add.dismiss(id);
    await app.flush();
    assertEquals([seen, app.add.calls, app.add.error], [["a", "ab", "a", "ab", "a"], [], null]);
  });

  test("offline, loads and calls wait, and reset() drops them", async () => {
    await using app = await setup();
    setOnline(app.store, false);
    const loaded = track(app.list.load(1));
    const sent = track(app.add.send("a"));
    await app.flush();
    assert(app.list.peek(1).isPaused && only<Loose>(app.add.calls).isPaused);
    app.list.reset();
    app.add.reset();
    setOnline(app.store, true);
    await app.flush();
    assertError(loaded.error, "RESET");
    assertError(sent.error, "CALL_DROPPED");
    assertEquals([app.reads.calls, app.writes.calls], [[], []]);
  });
}
