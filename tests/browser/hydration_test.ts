import { assertEquals } from "@std/assert";
import { createSystem, serializeSnapshot } from "@setpoint/core";
import { sveltePlugin } from "../../scripts/svelte_plugin.ts";
import { type Framework, FRAMEWORKS } from "../adapters/frameworks/contract.ts";
import { define } from "../adapters/frameworks/load.ts";
import { hasContext, headOf, servers } from "../adapters/frameworks/servers.ts";
import { launchChromium, servePage } from "../support/chromium.ts";
import { board, owner, propsOf, type View, VIEWS } from "./adapters/board.ts";
import { problemsOf, standIn } from "./adapters/stand_in.ts";

const EXPECTED: Record<View, [sent: unknown, now: unknown]> = {
  stored: ["light", "dark"],
  written: [{ user: "Ada" }, { user: "Grace" }],
  collection: [[[1, "first"]], [[1, "edited"], [2, "added"]]],
  derived: [{ user: "Ada", cards: 1 }, { user: "Grace", cards: 2 }],
  selected: ["light first", "dark edited"],
  query: ["Board 1", "Renamed"],
  defined: ["Owner 1", "Replaced"],
  status: [false, true],
  constraint: [false, true],
};

async function render(framework: Framework, view: View): Promise<Response> {
  using system = createSystem({ module: board });
  system.start();
  system.facts.user = "Ada";
  system.facts.cards.set(1, "first");
  await system.facts.title.load(1);
  await system.use(owner).load(1);
  const html = `<!doctype html>${headOf(framework)}
    <div id="app">${await servers[framework]({ system, provided: system, ...propsOf(view) })}</div>
    <script id="state" type="application/json">${serializeSnapshot(system.getSnapshot())}</script>
    <script type="module" src="/main.js"></script>`;
  return new Response(html, { headers: { "content-type": "text/html" } });
}

Deno.test("a page hydrates with what the server sent, and then shows what has changed", async (test) => {
  await using browser = await launchChromium();
  for (const framework of FRAMEWORKS) {
    await test.step(framework, async () => {
      await using site = await servePage({
        entry: new URL("adapters/late_page.ts", import.meta.url),
        plugins: [standIn(framework), sveltePlugin()],
        build: { define, conditions: ["development"] },
        handler(request) {
          const view = VIEWS.find((name) => request.url.endsWith(`/${name}`));
          return view && render(framework, view);
        },
      });
      await using page = await browser.newPage();
      const problems = problemsOf(page);
      for (const view of VIEWS) {
        if (view === "defined" && !hasContext(framework)) continue;
        const [sent, now] = EXPECTED[view].map((value) => JSON.stringify(value));
        await page.goto(site.url + view);
        await page.getByText(now, { exact: true }).waitFor();
        assertEquals([await page.evaluate("outcome()"), problems], [[sent, true], []], view);
      }
    });
  }
});
