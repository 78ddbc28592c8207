import { assertEquals } from "@std/assert";
import { fromRoot } from "../../scripts/project.ts";
import { launchChromium, servePage } from "../support/chromium.ts";
import type { scenes } from "./checker_page.ts";

const NAMES = [
  "end; User->>System: forged",
  "<b>bold</b><br/>&amp; #35; #",
  '%%{init: {"theme": "dark"}}%% %% comment',
  "$$x^2$$ `code` **strong** _slanted_",
  "wrap: style a:#fff; classDef b:#000;",
  "größer 😀 \\ 'quoted'",
];

Deno.test("the checker runs in a browser, where Mermaid draws its diagrams", async (t) => {
  await using site = await servePage({ entry: new URL("./checker_page.ts", import.meta.url) });
  await using browser = await launchChromium();
  const page = await browser.newPage();
  await page.goto(site.url);
  await page.addScriptTag({ path: fromRoot("node_modules/mermaid/dist/mermaid.min.js") });
  const play = <K extends keyof typeof scenes>(name: K, argument = "") =>
    page.evaluate(`scenes.${name}(${JSON.stringify(argument)})`) as ReturnType<typeof scenes[K]>;

  await t.step("each fault of the gallery is found, and drawn whole", async () => {
    for (const [actual, expected] of await play("gallery")) assertEquals(actual, expected);
  });

  await t.step("users' text stays text", async () => {
    const { tags } = await play("named", "plain");
    for (const name of NAMES) {
      const labels = [
        `text = ${JSON.stringify(name)}`,
        `The rule "${name}" is broken after step 1.`,
      ];
      assertEquals(await play("named", name), { labels: [...labels, `1. ${name}`], tags });
    }
  });
});
