import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { Shop } from "../../examples/checkout/server.ts";
import { launchChromium, servePage } from "../support/chromium.ts";

Deno.test("the devtools panel", async (test) => {
  const shop = new Shop();
  const requested: string[] = [];
  await using site = await servePage({
    entry: new URL("./devtools_page.ts", import.meta.url),
    // A strict policy, under which neither markup nor inline styles would work.
    html: `<meta http-equiv="Content-Security-Policy"
      content="style-src 'none'; require-trusted-types-for 'script'"><body>`,
    build: { splitting: true },
    handler(request) {
      requested.push(request.url);
      if (request.url.includes("/api/")) return shop.handle(request);
    },
  });
  await using browser = await launchChromium();
  const page = await browser.newPage();
  const problems: unknown[] = [];
  page.on("pageerror", (error) => problems.push(error));
  page.on(
    "console",
    (entry) => /devtools|Policy/.test(entry.text()) && problems.push(entry.text()),
  );

  const visit = (query: string) => page.goto(`${site.url}?${query}`);
  /** Runs code that sees the page's `system`, and lets that settle. */
  const run = (code: string) =>
    page.evaluate(`(async (system) => {
      const result = ${code};
      await system.settle();
      return result;
    })(__SETPOINT__.getSystem())`);
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  const focused = page.locator("setpoint-devtools :focus");
  const details = page.getByRole("region", { name: "Details" });
  const node = (title: string) => page.getByTitle(title, { exact: true });
  const shows = (title: string, text: string) => node(title).getByText(text).waitFor();

  await test.step("is not loaded unless it is asked for", async () => {
    await visit("system=checkout&panel=none");
    await run("0");
    assertEquals(requested.filter((url) => url.includes("mount")), []);
    await visit("system=checkout&panel=closed");
    await page.getByRole("button", { name: "Open the devtools of checkout" }).waitFor();
    assertEquals(requested.filter((url) => url.includes("mount")).length, 1);
  });

  await test.step("shows a store that has no features", async () => {
    await visit("system=store");
    await run("system.facts.size = 20");
    await shows("derivation isLarge", "true");
    await page.getByText("features: [withHistory]").waitFor();
    await page.getByRole("tab", { name: "Timeline" }).click();
    await page.getByText("No resolver has run yet.").waitFor();
    await visit("system=checkout&panel=closed");
    await page.getByRole("button", { name: "Open the devtools of checkout" }).waitFor();
  });

  await test.step("opens, explains a failure and retries it, by keyboard alone", async () => {
    shop.lose["/session"] = 1;
    await run('system.events.auth.signIn({ account: "demo" })');
    await press("Tab", "Enter");
    await shows("resolver auth.signIn", "failed");
    // From the tabs, past the errors, the filter and the close button.
    await press("Tab", "Tab", "Tab", "Tab", "ArrowRight");
    assertEquals(await focused.getAttribute("title"), "constraint auth.signedIn");
    const explained = await run('system.explain("SIGN_IN")') as string;
    assertStringIncludes(await details.innerText(), explained.split("state: ")[1]);
    assertStringIncludes(await details.innerText(), 'auth.account = "demo"\nauth.token = null');

    await press("Tab", "Enter");
    await shows("resolver auth.signIn", "done");
    await shows("fact auth.token", "token-for-demo");
    assertEquals(await focused.getAttribute("aria-label"), "Details");
    await press("Escape", "Escape");
    assertEquals(await focused.getAttribute("aria-label"), "Open the devtools of checkout");
  });

  await test.step("lists runs, with the facts that led to each", async () => {
    await press("Enter", "ArrowRight");
    const runs = page.getByRole("listbox", { name: "Runs" }).getByRole("option");
    assertEquals(await runs.locator(".state").allInnerTexts(), ["done", "failed"]);
    await runs.last().click();
    assertStringIncludes(await details.innerText(), "auth.token = null");
    assertStringIncludes(await details.innerText(), "The shop did not answer");
  });

  await test.step("travels in time", async () => {
    await page.getByRole("slider", { name: "Time travel" }).focus();
    await press("Home");
    assertEquals(await run("({ ...system.facts.auth })"), { account: null, token: null });
    await page.getByRole("button", { name: "Step forward" }).click();
    await page.getByRole("listbox", { name: "Requirements" }).getByText("parked").waitFor();
    assertEquals(await run("({ ...system.facts.auth })"), { account: "demo", token: null });
  });

  await test.step("is resized by dragging and by keys", async () => {
    const top = async () => (await page.locator(".panel").boundingBox())!.y;
    await page.getByRole("separator").hover();
    await page.mouse.down();
    await page.mouse.move(600, 300);
    await page.mouse.up();
    assertEquals(await top(), 300);
    await page.getByRole("separator").press("ArrowUp");
    assertEquals(await top(), 260);
  });

  await test.step("keeps the focus while the system changes, and goes with it", async () => {
    await page.getByRole("tab", { name: "Graph" }).click();
    await node("fact cart.items").click();
    await run('system.events.cart.add({ sku: "kettle", count: 2 })');
    await shows("fact cart.items", '"kettle" => 2');
    assertEquals(await focused.getAttribute("title"), "fact cart.items");
    await run("system.destroy()");
    assertEquals(await page.locator("setpoint-devtools").count(), 0);
  });

  await test.step("shows names, values and errors as text", async () => {
    await visit("system=markup");
    await page.getByText("1 error").waitFor();
    for (const name of ["Graph", "Timeline", "Events"]) {
      await page.getByRole("tab", { name }).click();
      for (const option of await page.getByRole("tabpanel").getByRole("option").all()) {
        await option.dispatchEvent("click");
        assertEquals(await page.locator("b").count(), 0);
      }
      assertStringIncludes(await page.getByRole("tabpanel").innerText(), '<b id="bold">x</b>');
    }
  });

  await test.step("stays small with 7,000 nodes, and puts the busy ones first", async () => {
    await visit("system=large");
    await page.evaluate(`{
      const { facts } = __SETPOINT__.getSystem();
      for (let i = 0; i < 1000; i++) facts["fact" + i] = 1;
    }`);
    await shows("resolver worker999", "running");
    assertEquals(await page.getByRole("option").first().getAttribute("title"), "fact fact999");
    for (const name of ["Events", "Timeline", "Graph"]) {
      await page.getByRole("tab", { name }).click();
      const count = await page.locator("setpoint-devtools *").count();
      assert(count < 1500, `${name} has ${count} elements`);
    }
    await page.getByRole("searchbox").fill("rule777");
    const found = page.getByRole("tabpanel").locator(".name");
    assertEquals(await found.allInnerTexts(), ["fact777", "rule777", "worker777"]);
  });

  await test.step("shows a collection as one node, with its count", async () => {
    await visit("system=table");
    await shows("fact users", "Collection(10000)");
    await run("[0, 1].map((id) => system.facts.users.delete(id))");
    await shows("fact users", "Collection(9998)");
    await node("fact users").click();
    assertStringIncludes(await details.innerText(), '2 => "u2"');
    assertEquals(await page.getByRole("tabpanel").getByRole("option").count(), 2);
  });

  await test.step("lists calls, and entries with their state, followers and age", async () => {
    assertEquals(await page.getByRole("tab", { name: "Queries" }).count(), 0);
    await visit("system=queries");
    await page.getByRole("tab", { name: "Queries" }).click();
    await run(`[system.facts.user.set("<i>", 1), void system.facts.save.send("")]`);
    const line = (text: RegExp) => page.getByRole("row").filter({ hasText: text }).waitFor();
    await line(/^user\[1\](fresh|stale)2\d+ s\{id: 1\}$/);
    await line(/^user\[0\]failed1Error: gone$/);
    await line(/^user\["<i>"\](fresh|stale)0/);
    await line(/^save \w+failedError: <b id="bold">/);
    // The graph has read the derivation `idle`, which is no reason to load its entry.
    assertEquals(await run("system.facts.user.get(2).isLoading"), true);
  });

  assertEquals(problems, []);
});
