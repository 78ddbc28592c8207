// From the arrival of a page's script to its 200 loaded rows, in Chromium at a quarter of the speed.
import type { Browser } from "playwright-core";
import { launchChromium, servePage, type Site } from "../../../tests/support/chromium.ts";
import { ROWS } from "./list.ts";

const SLOWDOWN = 4;

/** The page notes when the last row has its user, and counts from the end of the script's download. */
const HTML = `<div id="app"></div><script>
  const loaded = new Promise((resolve) => {
    new MutationObserver(() => {
      if (document.querySelectorAll("[data-loaded]").length === ${ROWS}) resolve(performance.now());
    }).observe(app, { subtree: true, childList: true, attributes: true });
  });
  const elapsed = loaded.then((end) => {
    const [script] = performance.getEntriesByName(new URL("main.js", location).href);
    return end - script.responseEnd;
  });
</script>`;

/** Loads the two pages in turns, and gives the ms that each load took, on the clock or in CPU time. */
export async function measurePages(
  rounds: number,
  isCpuTime?: boolean,
): Promise<{ version: string; readings: Map<string, number[]> }> {
  await using theirs = await serve("./tanstack.ts");
  await using ours = await serve("./setpoint.ts");
  await using browser = await launchChromium();
  const sites = new Map([["TanStack Query and Zustand", theirs], ["Setpoint", ours]]);
  const readings = new Map([...sites.keys()].map((name) => [name, [] as number[]]));
  // The browser's own start-up must not count against whichever page comes first.
  await load(browser, theirs);
  for (let round = 0; round < rounds; round++) {
    for (const [name, site] of sites) {
      readings.get(name)!.push(await load(browser, site, isCpuTime));
    }
  }
  return { version: browser.version(), readings };
}

function serve(entry: string): Promise<Site> {
  const build = { minify: true, define: { "process.env.NODE_ENV": '"production"' } };
  return servePage({ entry: new URL(entry, import.meta.url), html: HTML, build });
}

/** Each load has a context of its own, and so a new process with no compiled code in its cache. */
async function load(browser: Browser, site: Site, isCpuTime?: boolean): Promise<number> {
  await using context = await browser.newContext();
  const page = await context.newPage();
  const session = await context.newCDPSession(page);
  if (isCpuTime) await session.send("Performance.enable", { timeDomain: "threadTicks" });
  else await session.send("Emulation.setCPUThrottlingRate", { rate: SLOWDOWN });
  await page.goto(site.url);
  const elapsed = await page.evaluate<number>("elapsed");
  const selected = await page.evaluate('document.querySelector(".selected").textContent');
  if (selected !== "User 7") throw new Error(`The selected row reads "${selected}"`);
  if (!isCpuTime) return elapsed;
  const { metrics } = await session.send("Performance.getMetrics");
  return metrics.find(({ name }) => name === "TaskDuration")!.value * 1000;
}
