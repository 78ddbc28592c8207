import { assert, assertEquals, assertFalse } from "@std/assert";
import type { Page } from "playwright-core";
import { launchChromium, servePage } from "../support/chromium.ts";
import type { App } from "./offline_page.ts";

declare const app: App;

const until = (tab: Page, holds: () => unknown) =>
  tab.waitForFunction(holds, null, { polling: 10 });
const send = (tab: Page, ...texts: string[]) =>
  tab.evaluate((texts) => {
    for (const text of texts) app.facts.add.send(text).catch(() => {});
    return app.flush();
  }, texts);

Deno.test("the outbox in Chromium", async (test) => {
  const posts: { text: string; key: string; name: string; bytes: Uint8Array }[] = [];
  const texts = () => posts.map(({ text }) => text);
  await using site = await servePage({
    entry: new URL("./offline_page.ts", import.meta.url),
    html: "<title>Outbox</title>",
    async handler(request) {
      const { pathname, search } = new URL(request.url);
      if (pathname === "/away") {
        return new Response("<p>Away", { headers: { "content-type": "text/html" } });
      }
      if (pathname === "/list") {
        return Response.json(search === "?main" ? texts() : ["x".repeat(600_000)]);
      }
      if (pathname !== "/add") return;
      const bytes = await request.bytes();
      const [key, name] = ["key", "name"].map((header) => request.headers.get(header)!);
      posts.push({ text: new TextDecoder().decode(bytes), key, name, bytes });
      return new Response(null, { status: 204 });
    },
  });
  await using browser = await launchChromium({ hasBfcache: true });

  /** Runs a step in a profile of its own. */
  const step = (
    name: string,
    flags: string,
    run: (open: (more?: string) => Promise<Page>) => Promise<void>,
  ) =>
    test.step(name, async () => {
      await using profile = await browser.newContext();
      const uncaught: unknown[] = [];
      posts.length = 0;
      profile.on("weberror", (error) => uncaught.push(error.error()));
      await run(async (more = "") => {
        const tab = await profile.newPage();
        await tab.goto(`${site.url}?${flags}&${more}`);
        await until(tab, () => "app" in globalThis);
        return tab;
      });
      assertEquals(uncaught, []);
    });

  for (const flags of ["local", "local&sync", "idb", "idb&sync", "local&sync&nolocks"]) {
    await step(`${flags}: when a tab crashes, one other sends its calls`, flags, async (open) => {
      const [owner, ...others] = [await open(), await open("online"), await open("online")];
      await send(owner, "a", "b", "c");
      const ids = await owner.evaluate(() => app.facts.add.calls.map(({ id }) => id));
      // Longer than a tab with no Web Locks waits for the owner to answer.
      await owner.waitForTimeout(flags.includes("nolocks") ? 1500 : 100);
      assertEquals(posts, []);
      // With its storage writes cut off, the tab can leave no last word.
      await owner.evaluate(() => {
        Storage.prototype.setItem = () => {};
        IDBDatabase.prototype.transaction = () => undefined as never;
      });
      await owner.close();
      for (const tab of others) {
        await until(tab, () => !app.facts.add.isPending);
        while ((await tab.evaluate(() => app.stored())).includes("$row:add")) {
          await tab.waitForTimeout(10);
        }
      }
      assertEquals([texts(), posts.map(({ key }) => key)], [["a", "b", "c"], ids]);
    });
  }

  for (const kind of ["local", "idb"]) {
    await step(
      `${kind}: other tabs show a call once, and can dismiss it`,
      `${kind}&sync&online`,
      async (open) => {
        const [owner, other] = [await open(), await open()];
        for (const tab of [owner, other]) await until(tab, () => app.views.length > 0);
        await owner.evaluate(() => app.setOnline(false));
        await send(owner, "a", "b");
        await until(other, () => app.facts.add.calls.length === 2);
        await other.evaluate(() => app.facts.add.dismiss(app.facts.add.calls[1].id));
        await until(owner, () => app.facts.add.calls.length === 1);
        await owner.evaluate(() => app.setOnline(true));
        await until(other, () => !app.facts.add.isPending);
        assertEquals([texts(), await other.evaluate(() => app.views)], [["a"], ["", "a,b", "a"]]);
      },
    );

    await step(`${kind}: a reset reaches the other tab, and leaves nothing`, kind, async (open) => {
      const [tab, other] = [await open(), await open()];
      await other.evaluate(() => app.facts.draft = "secret");
      await send(other, "secret");
      await tab.evaluate(() => app.store.reset());
      await until(other, () => app.facts.draft === "");
      await other.evaluate(() => (app.setOnline(true), app.store.settle()));
      assertFalse((await other.evaluate(() => app.stored())).includes("secret"));
      assertEquals(posts, []);
    });

    await step(
      `${kind}: a page in the bfcache hands its calls over, and catches up`,
      kind,
      async (open) => {
        const [tab, other] = [await open(), await open("online")];
        await send(tab, "a");
        await tab.goto(`${site.url}away`);
        await until(other, () => app.views.includes("a") && !app.facts.add.isPending);
        await other.evaluate(() => (app.facts.draft = "meanwhile", app.flush()));
        await tab.evaluate(() => history.back());
        await until(tab, () => "app" in globalThis && app.facts.draft === "meanwhile");
        assert(await tab.evaluate(() => app.wasCached), "the page came from the bfcache");
        assertEquals(await tab.evaluate(() => app.facts.add.calls), []);
        await tab.evaluate(() => (app.setOnline(true), app.facts.add.send("b")));
        assertEquals(texts(), ["a", "b"]);
      },
    );

    await step(`${kind}: a change just before a reload is saved`, kind, async (open) => {
      const tab = await open();
      await Promise.all([
        tab.waitForEvent("load"),
        tab.evaluate(() => {
          app.facts.draft = "last words";
          location.reload();
        }),
      ]);
      await until(tab, () => "app" in globalThis);
      assertEquals(await tab.evaluate(() => app.facts.draft), "last words");
    });
  }

  await step("a File waits offline through a reload, and arrives whole", "idb", async (open) => {
    const tab = await open();
    await tab.evaluate(() => {
      const bytes = Uint8Array.from({ length: 3_000_000 }, (_, index) => index % 251);
      app.facts.add.send(new File([bytes], "scan.png", { type: "image/png", lastModified: 5 }));
      return app.flush();
    });
    // Each visit takes the call over, and so stores the File again.
    for (let visit = 0; visit < 2; visit++) {
      await tab.reload();
      await until(tab, () => "app" in globalThis);
      await tab.evaluate(() => app.store.settle());
    }
    await tab.evaluate(() => (app.setOnline(true), app.store.settle()));
    const [{ name, bytes }] = posts;
    assertEquals([posts.length, name, bytes.length], [1, "scan.png image/png 5", 3_000_000]);
    assert(bytes.every((byte, index) => byte === index % 251));
    assertEquals(await tab.evaluate(() => app.errors), []);
  });

  await step("a full localStorage drops old answers, and saves a call", "local", async (open) => {
    const tab = await open("online");
    await tab.evaluate(async () => {
      for (let page = 0; page < 12; page++) await app.facts.list.load(`${page}`).then(app.flush);
      app.setOnline(false);
    });
    await send(tab, "y".repeat(700_000));
    assertEquals(await tab.evaluate(() => app.errors), []);
    const next = await open();
    const state = await next.evaluate(() => {
      const { list, add } = app.facts;
      return [!!list.peek("0").data, !!list.peek("11").data, add.calls.length];
    });
    assertEquals(state, [false, true, 1]);
  });
});
