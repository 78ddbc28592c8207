import { assertEquals } from "@std/assert";
import { buildSite } from "../../examples/site.ts";
import { launchChromium } from "../support/chromium.ts";
import { checks } from "./messenger/checks.ts";
import { TestServer } from "./messenger/server.ts";
import { sees, Tab } from "./messenger/tab.ts";

/** The checks make requests fail, which the browser and the store both log. */
const EXPECTED = /^Failed to load|^WebSocket|HTTP \d{3}|Failed to fetch/;

Deno.test("the messenger", async (test) => {
  const site = await buildSite("messenger");
  await using browser = await launchChromium();

  for (const [name, check] of Object.entries(checks)) {
    await test.step(name, async () => {
      await using server = new TestServer(site);
      await using context = await browser.newContext();
      context.setDefaultTimeout(20_000);
      const { backend } = server;
      const problems: string[] = [];

      async function openTab(hash = "") {
        const page = await context.newPage();
        page.on("pageerror", ({ message }) => problems.push(message));
        page.on("console", (entry) => {
          const isProblem = /error|warning/.test(entry.type()) && !EXPECTED.test(entry.text());
          if (isProblem) problems.push(entry.text());
        });
        await page.goto(server.url + hash);
        return new Tab(page);
      }

      async function setOffline(isOffline: boolean) {
        server.isDown = isOffline;
        if (isOffline) server.dropSockets();
        await context.setOffline(isOffline);
      }

      const tab = await openTab();
      await tab.button("Sign in as design").click();
      await sees(tab.unread, ["100", "3"]);
      await sees(() => backend.sockets.size, 1);
      await check({ tab, server, backend, openTab, setOffline });
      assertEquals(problems, []);
    });
  }
});
