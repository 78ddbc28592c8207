import { assert, assertEquals } from "@std/assert";
import { Backend } from "../../examples/tracker/backend.ts";
import { buildSite } from "../../examples/site.ts";
import { fromRoot } from "../../scripts/project.ts";
import { launchChromium } from "../support/chromium.ts";

/** The tracker's own server, behind a door at which a test can see, hold and refuse requests. */
async function serveTracker() {
  const site = await buildSite("tracker");
  const backend = new Backend();
  const door = {
    log: [] as string[],
    rule: undefined as ((line: string) => unknown) | undefined,
    /** The requests since it was last asked that have `text` in them. */
    seen: (text: string) => door.log.splice(0).filter((line) => line.includes(text)),
  };
  const stop = new AbortController();
  const options = { hostname: "127.0.0.1", port: 0, signal: stop.signal, onListen() {} };
  const server = Deno.serve(options, async (request) => {
    if (!request.url.includes("/api/")) return site(request);
    const line = `${request.method} ${request.url} ${await request.clone().text()}`;
    door.log.push(line);
    const answer = await door.rule?.(line);
    return answer instanceof Response ? answer : backend.handle(request);
  });
  const url = `http://127.0.0.1:${server.addr.port}/`;
  return { url, backend, door, [Symbol.asyncDispose]: () => (stop.abort(), server.finished) };
}

Deno.test("the tracker", async (test) => {
  await using server = await serveTracker();
  const { backend, door } = server;
  await using browser = await launchChromium();
  const context = await browser.newContext();
  const page = await context.newPage();
  page.setDefaultTimeout(15_000);
  // Chromium lifts its offline emulation from a page that is leaving, which then sends its outbox.
  await page.addInitScript(`
    addEventListener("beforeunload", () => self.isLeaving = true);
    addEventListener("online", (event) => self.isLeaving && event.stopImmediatePropagation());
  `);
  const problems: string[] = [];
  page.on("pageerror", ({ message }) => problems.push(message));
  page.on("console", (entry) => {
    // The steps below make requests fail, which the browser and the system both log.
    const isExpected = /Failed to load resource|refused by the test|Failed to fetch/.test(
      entry.text(),
    );
    if (/error|warning/.test(entry.type()) && !isExpected) problems.push(entry.text());
  });

  const rows = page.getByRole("list", { name: "Issues" }).getByRole("listitem");
  const row = (text: string) => rows.filter({ hasText: text });
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const region = (name: string) => page.getByRole("region", { name });
  const first = (text: string) => rows.first().filter({ hasText: text }).waitFor();
  const saved = () => region("Outbox").getByText("Everything is saved").waitFor();
  const refusal = () => new Response("refused by the test", { status: 500 });
  const titled = (title: string) => backend.issues.filter((issue) => issue.title === title);
  async function add(title: string) {
    await page.getByLabel("New issue").fill(title);
    await button("Add issue").click();
  }

  await test.step("lists issues, and loads their users in one request", async () => {
    await page.goto(server.url);
    await row("Search ignores accents").getByText("Support").waitFor();
    assertEquals([await rows.count(), door.seen("users").length], [8, 1]);
  });

  await test.step("fits a phone, with the pager on one row", async () => {
    const wide = page.viewportSize()!;
    await page.setViewportSize({ width: 375, height: 700 });
    const previous = (await button("Previous").boundingBox())!;
    const next = (await button("Next").boundingBox())!;
    const pageWidth = await page.evaluate(() => document.documentElement.scrollWidth);
    assertEquals([previous.y, next.x + next.width <= 375, pageWidth], [next.y, true, 375]);
    await page.setViewportSize(wide);
  });

  await test.step("keeps the last page while the next loads, and goes back at once", async () => {
    const gate = Promise.withResolvers<void>();
    door.rule = (line) => line.includes("issues?") && gate.promise;
    await button("Next").click();
    await page.locator("[aria-busy=true]").getByText("Export to CSV").waitFor();
    await button("Previous").click();
    await page.locator("[aria-busy=false]").getByText("Export to CSV").waitFor();
    gate.resolve();
    await button("Next").click();
    await first("Emails show the wrong time zone");
  });

  await test.step("searches once for a word, and keeps the filters across a reload", async () => {
    door.seen("");
    await page.getByRole("searchbox").evaluate((input: HTMLInputElement) => {
      input.focus();
      for (const letter of "crash") document.execCommand("insertText", false, letter);
    });
    await first("Crash when a label");
    assertEquals(door.seen("issues?").length, 1);
    await button("Open").click();
    await first("Crash on pasting");
    await page.reload();
    await first("Crash on pasting");
    await page.getByRole("searchbox").fill("");
    await button("All").click();
    await row("Crash when a label").waitFor();
  });

  await test.step("renames on the detail page, which the list shows too", async () => {
    await page.getByRole("link", { name: "Search ignores accents" }).click();
    await page.getByLabel("Title").fill("Search ignores case");
    await button("Rename").click();
    await page.getByRole("heading", { name: "Search ignores case" }).waitFor();
    await page.getByRole("link", { name: "All issues" }).click();
    await row("Search ignores case").waitFor();
    await saved();
  });

  await test.step("takes back a refused edit alone, with a state for each row", async () => {
    const gate = Promise.withResolvers<void>();
    door.rule = async (line) =>
      line.startsWith("POST") && (await gate.promise, line.includes("Export") && refusal());
    for (const text of ["Export to CSV", "Slow first load"]) {
      await row(text).getByRole("button", { name: "Close" }).click();
      await row(text).getByRole("button", { name: "Reopen" }).waitFor();
      await row(text).getByText("Saving").waitFor();
    }
    gate.resolve();
    await row("Export to CSV").getByText("Not saved").waitFor();
    await row("Export to CSV").getByRole("button", { name: "Close" }).waitFor();
    await row("Slow first load").getByRole("status").waitFor({ state: "detached" });
    await row("Slow first load").getByRole("button", { name: "Reopen" }).waitFor();
    door.rule = undefined;
    await button("Dismiss").click();
  });

  await test.step("creates, deletes and undoes", async () => {
    await add("A new one");
    await first("#21");
    await row("A new one").getByRole("button", { name: "Delete" }).click();
    await row("Keyboard focus").waitFor();
    await saved();
    assertEquals(titled("A new one"), []);
    await button("Undo").click();
    await first("A new one");
    await saved();
    assertEquals(titled("A new one").map(({ number }) => number), [21]);
  });

  await test.step("follows the live feed, polls, and loads what is stale on focus", async () => {
    backend.apply({ op: "edit", issue: backend.issues[1], fields: { title: "Changed live" } }, 3);
    await row("Changed live").waitFor();
    await region("Activity").getByText("Design renamed #20").waitFor();
    // The feed's last reload may still be on its way, and must not bring the next change early.
    const gate = Promise.withResolvers<void>();
    door.rule = (line) => line.includes("issues?") && gate.promise;
    backend.issues = backend.issues.map((issue) => ({ ...issue, status: "open" }));
    await region("Progress").getByText("21 open").waitFor();
    const reopen = rows.getByRole("button", { name: "Reopen" });
    assert(await reopen.count() > 0);
    gate.resolve();
    await page.evaluate(() => {
      const { now } = Date;
      Date.now = () => now() + 5000;
      document.dispatchEvent(new Event("visibilitychange"));
      setTimeout(() => Date.now = now);
    });
    await reopen.first().waitFor({ state: "detached" });
  });

  await test.step("keeps edits that are made offline across a reload, and sends each once", async () => {
    await page.evaluate(() => navigator.serviceWorker.ready.then(() => {}));
    await context.setOffline(true);
    await page.waitForFunction(() => !navigator.onLine);
    await add("Made offline");
    await row("Made offline").getByRole("button", { name: "Close" }).click();
    door.seen("");
    await page.reload();
    await row("Made offline").getByText("Waiting").waitFor();
    await row("Made offline").getByRole("button", { name: "Reopen" }).waitFor();
    await context.setOffline(false);
    await first("#22");
    await saved();
    assertEquals(titled("Made offline").map(({ status }) => status), ["closed"]);
    assertEquals([door.seen("POST").length, await row("Made offline").count()], [2, 1]);
  });

  await test.step("shows a user that fails to load, and loads it on a click", async () => {
    door.rule = (line) => line.includes("users") && refusal();
    const fresh = await (await browser.newContext()).newPage();
    await fresh.goto(server.url);
    const retry = fresh.getByRole("listitem").first().getByRole("button", { name: "Load user" });
    await retry.waitFor();
    door.rule = undefined;
    await retry.click();
    await fresh.getByRole("listitem").first().getByText("You").waitFor();
  });

  await test.step("is served by its own task", async () => {
    await using child = new Deno.Command(Deno.execPath(), {
      args: ["run", "-A", fromRoot("examples/tracker/serve.ts")],
      env: { PORT: "0" },
      stdout: "piped",
    }).spawn();
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
      await page.goto(text.match(/http:\S+/)![0]);
      break;
    }
    await page.getByRole("switch", { name: "Refuse changes" }).click();
    await row("Typo on the billing").getByRole("button", { name: "Delete" }).click();
    await row("Typo on the billing").getByText("Not saved").waitFor();
    await page.goto("about:blank");
  });

  assertEquals(problems.filter((text) => !text.includes("The server refused")), []);
});
