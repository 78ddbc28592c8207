import { assertEquals, assertStringIncludes } from "@std/assert";
import type { Browser } from "playwright-core";
import { createSystem, serializeSnapshot } from "@setpoint/core";
import { sveltePlugin } from "../../scripts/svelte_plugin.ts";
import { type Framework, FRAMEWORKS } from "../adapters/frameworks/contract.ts";
import { define } from "../adapters/frameworks/load.ts";
import { profile } from "../adapters/frameworks/modules.ts";
import { headOf, servers } from "../adapters/frameworks/servers.ts";
import { launchChromium, servePage } from "../support/chromium.ts";
import { greeting } from "./adapters/greeting.ts";
import { problemsOf, standIn } from "./adapters/stand_in.ts";

const NAME = "</script><b>Ada";

async function render(framework: Framework, load: () => Promise<string>): Promise<string> {
  using system = createSystem({
    module: profile,
    services: { load },
    initialFacts: { id: 1, text: "ad" },
  });
  system.start();
  await system.settle();
  return `${headOf(framework)}<div id="app">${await servers[framework]({
    system,
    ...greeting,
  })}</div>
    <script id="state" type="application/json">${serializeSnapshot(system.getSnapshot())}</script>`;
}

async function checkPage(test: Deno.TestContext, browser: Browser, framework: Framework) {
  let loads = 0;
  const load = () => (loads++, Promise.resolve(NAME));
  await using site = await servePage({
    entry: new URL("adapters/page.ts", import.meta.url),
    html: await render(framework, load),
    plugins: [standIn(framework), sveltePlugin()],
    build: { define, conditions: ["development"] },
    handler: (request) =>
      request.url.endsWith("/name") ? (loads++, new Response("Grace")) : undefined,
  });
  await using page = await browser.newPage();
  const problems = problemsOf(page);
  await page.goto(site.url);
  await page.waitForSelector("body[data-settled]");
  const input = page.locator("input");

  await test.step("a snapshot hydrates with no mismatch and no second fetch", async () => {
    assertStringIncludes(await page.locator("p").innerText(), `${NAME}: ad`);
    assertEquals([problems, loads], [[], 1]);
  });

  await test.step("a controlled input keeps its caret", async () => {
    await input.press("End");
    await input.press("ArrowLeft");
    await input.pressSequentially("bc");
    await page.getByText(`${NAME}: abcd`).waitFor();
    const state = await input.evaluate((it: HTMLInputElement) => [it.value, it.selectionStart]);
    assertEquals(state, ["abcd", 3]);
  });

  await test.step("the server's own nodes are live", async () => {
    await page.evaluate(() => dispatchEvent(new Event("forget")));
    await page.getByText("Grace: abcd").waitFor();
    const marks = await page.locator("p, input").evaluateAll((all) =>
      all.map((it) => "fromServer" in it)
    );
    assertEquals([marks, problems, loads], [[true, true], [], 2]);
  });
}

Deno.test("the adapters in Chromium", async (test) => {
  await using browser = await launchChromium();
  for (const framework of FRAMEWORKS) {
    await test.step(framework, (test) => checkPage(test, browser, framework));
  }
});
