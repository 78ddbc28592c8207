import { assertEquals } from "@std/assert";
import type { Page } from "playwright-core";
import { launchChromium, servePage } from "../support/chromium.ts";
import type { App } from "./persistence_page.ts";

declare const app: App;

function until(tab: Page, a: number, b: number): Promise<unknown> {
  const has = ([a, b]: number[]) => app.facts.a === a && app.facts.b === b;
  return tab.waitForFunction(has, [a, b], { polling: 5 });
}

function save(tab: Page, changes: Partial<App["facts"]>): Promise<void> {
  return tab.evaluate((changes) => (Object.assign(app.facts, changes), app.flush()), changes);
}

Deno.test("persistence in Chromium", async (test) => {
  await using site = await servePage({ entry: new URL("./persistence_page.ts", import.meta.url) });
  await using browser = await launchChromium();

  /** Runs a step in a profile of its own. */
  const step = (name: string, query: string, run: (open: () => Promise<Page>) => Promise<void>) =>
    test.step(name, async () => {
      await using profile = await browser.newContext();
      const uncaught: unknown[] = [];
      profile.on("weberror", (error) => uncaught.push(error.error()));
      await run(async () => {
        const tab = await profile.newPage();
        await tab.goto(site.url + query);
        await tab.waitForFunction(() => "app" in globalThis);
        return tab;
      });
      assertEquals(uncaught, []);
    });

  for (const [storage, query] of [["localStorage", ""], ["IndexedDB", "?idb"]]) {
    await step(`${storage}: two tabs keep both changes, with no echo`, query, async (open) => {
      const tabs = [await open(), await open()];
      await tabs[1].evaluate(() => app.facts.b = 1);
      await save(tabs[0], { a: 1 });
      await until(tabs[1], 1, 1);
      await save(tabs[1], {});
      await until(tabs[0], 1, 1);
      await until(await open(), 1, 1);
      for (const tab of tabs) {
        await save(tab, {});
        assertEquals(await tab.evaluate(() => app.log), { saves: 1, errors: [] });
      }
    });

    await step(`${storage}: tabs that save at the same time lose nothing`, query, async (open) => {
      const tabs = [await open(), await open()];
      for (let round = 1; round <= 30; round++) {
        await Promise.all([save(tabs[0], { a: round }), save(tabs[1], { b: round })]);
        await Promise.all(tabs.map((tab) => until(tab, round, round)));
      }
      await until(await open(), 30, 30);
    });
  }

  await step("a reload saves, even what a later pagehide listener writes", "", async (open) => {
    const tab = await open();
    await tab.evaluate(() => {
      // Leaves `pagehide` as the only chance.
      addEventListener("beforeunload", (event) => event.stopImmediatePropagation());
      addEventListener("visibilitychange", (event) => event.stopPropagation(), true);
      app.facts.a = 1;
      addEventListener("pagehide", () => app.facts.b = 2);
    });
    assertEquals(await tab.evaluate(() => localStorage.length), 0);
    await tab.reload();
    await until(tab, 1, 2);
  });

  await step("a tab that closes hands its pending change to the other", "", async (open) => {
    const [staying, closing] = [await open(), await open()];
    await closing.evaluate(() => app.facts.b = 2);
    await closing.close({ runBeforeUnload: true });
    await until(staying, 0, 2);
  });

  await step("a full localStorage is reported, and the next change is saved", "", async (open) => {
    const tab = await open();
    await tab.evaluate(() => void (app.facts.text = "x".repeat(6_000_000)));
    await save(tab, { a: 1 });
    await save(tab, { text: "short" });
    assertEquals(await tab.evaluate(() => app.log), { saves: 1, errors: ["STORAGE_WRITE_FAILED"] });
    await until(await open(), 1, 0);
  });
});
