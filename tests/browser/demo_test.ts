import { assert, assertEquals } from "@std/assert";
import type { Page } from "playwright-core";
import { fromRoot } from "../../scripts/project.ts";
import { launchChromium } from "../support/chromium.ts";

const FRAMEWORKS = ["React", "Vue", "Svelte", "Solid", "Lit"];

/** Runs the script behind `npm run demo`, and gives the address that it prints. */
async function serveDemo() {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fromRoot("examples/demo/serve.ts")],
    env: { PORT: "0" },
    stdout: "piped",
  }).spawn();
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    const url = text.match(/http:\/\/127\.0\.0\.1:\d+\//)?.[0];
    if (url) return { url, [Symbol.asyncDispose]: () => child[Symbol.asyncDispose]() };
  }
  throw new Error(`The demo ended with code ${(await child.status).code}, and gave no address.`);
}

/** What a visitor can do and see. */
function visitorOf(page: Page) {
  const panel = (name: string) => page.getByRole("region", { name, exact: true });
  const button = (framework: string, name: string) =>
    panel(framework).getByRole("button", { name });
  const allShow = async (text: string | RegExp) => {
    for (const name of FRAMEWORKS) await panel(name).filter({ hasText: text }).waitFor();
  };
  return {
    button,
    allShow,
    coupon: (framework: string) => panel(framework).getByRole("textbox"),
    flaky: page.getByRole("switch", { name: "Flaky server" }),
    async allHave(name: string, state: "enabled" | "disabled") {
      for (const framework of FRAMEWORKS) {
        const disabled = state === "disabled";
        await panel(framework).getByRole("button", { name, disabled }).waitFor();
      }
    },
    async moveTo(place: string) {
      await page.getByRole("switch", { name: "Run in a worker" }).click();
      await page.getByText(place, { exact: true }).waitFor();
    },
    async startOver() {
      await page.getByRole("button", { name: "New order" }).click();
      await page.locator("#panels:not([inert])").waitFor();
      await allShow(/5 left.*Up to date.*Pay \$61\.00/s);
    },
    /** Holds back the requests that `act` leads to, until every panel has shown `text`. */
    async seeLoading(text: string, act: () => Promise<void>) {
      const seen = Promise.withResolvers<void>();
      await page.route("**/api/*", (route) => seen.promise.then(() => route.continue()));
      await act();
      await allShow(text);
      seen.resolve();
      await page.unrouteAll({ behavior: "wait" });
    },
  };
}

Deno.test("the demo", async (test) => {
  await using demo = await serveDemo();
  await using browser = await launchChromium();
  const page = await browser.newPage({ viewport: { width: 1440, height: 1000 } });
  const problems: string[] = [];
  page.on("pageerror", (error) => problems.push(String(error)));
  page.on("console", (entry) => {
    const isProblem = ["error", "warning"].includes(entry.type());
    if (isProblem && !entry.text().startsWith("Lit is in dev mode")) problems.push(entry.text());
  });
  const step = (name: string, run: () => Promise<void>) =>
    test.step(name, () => run().finally(() => assertEquals(problems.splice(0), [])));

  const { button, coupon, flaky, allShow, allHave, moveTo, startOver, seeLoading } = visitorOf(
    page,
  );
  const launcher = page.getByRole("button", { name: "Open the devtools" });
  // The shop numbers its charges, so a second charge for one order would skip a receipt.
  let receipts = 0;
  const allShowNextReceipt = () => allShow(`Paid. Receipt R-${++receipts}`);
  await page.goto(demo.url);

  for (const place of ["on this page", "in a worker"]) {
    await step(`${place}: an edit or an undo in any panel shows in all`, async () => {
      if (place === "in a worker") await moveTo(place);
      await startOver();
      await allHave("Undo", "disabled");
      for (const [i, framework] of FRAMEWORKS.entries()) {
        await button(framework, "Add Filters").click();
        await allShow(`Pay $${67 + 6 * i}.00`);
        await button(framework, "Remove Kettle").click();
        await allShow(`Pay $${18 + 6 * i}.00`);
        await button(framework, "Undo").click();
        await allShow(`Pay $${67 + 6 * i}.00`);
      }
      for (const framework of FRAMEWORKS) await button(framework, "Undo").click();
      await allShow("Pay $61.00");
      await allHave("Undo", "disabled");
    });

    await step(`${place}: stock loads, and too many cannot be paid for`, async () => {
      await seeLoading("Checking stock…", () => button("Vue", "Add Grinder").click());
      await allShow("2 left");
      await button("Lit", "Add Grinder").dblclick();
      await allShow("Only 2 in stock");
      await allHave("Pay", "disabled");
      await button("Solid", "Remove Grinder").click();
      await allHave("Pay $239.00", "enabled");
    });

    await step(`${place}: any panel types a coupon, and retries its failed check`, async () => {
      for (const [i, framework] of FRAMEWORKS.entries()) {
        const [code, discount] = i % 2 ? ["BREW10", "10% off"] : ["HALF", "50% off"];
        await flaky.check();
        // Typing before the last letter gives the code only if the caret stays where it is.
        await coupon(framework).fill(code.at(-1)!);
        await page.keyboard.press("Home");
        await page.keyboard.type(code.slice(0, -1));
        await allShow("The shop did not answer");
        for (const other of FRAMEWORKS) assertEquals(await coupon(other).inputValue(), code);
        await flaky.uncheck();
        await seeLoading("Checking the coupon…", () => button(framework, "Retry").click());
        await allShow(discount);
        await allHave("Retry", "disabled");
      }
    });

    await step(`${place}: a payment that fails and is retried charges once`, async () => {
      await flaky.check();
      await seeLoading("Paying…", () => button("Svelte", "Pay $119.50").click());
      await allShow("The shop did not answer");
      await flaky.uncheck();
      await button("React", "Retry").click();
      await allShowNextReceipt();
      for (const name of ["Add Kettle", "Undo", "Pay"]) await allHave(name, "disabled");
      for (const framework of FRAMEWORKS) assert(!await coupon(framework).isEditable());
    });
  }

  await step("the cart, the coupon and the steps to undo move with the system", async () => {
    await startOver();
    assertEquals([page.workers().length > 0, await launcher.count()], [true, 0]);
    await button("React", "Add Kettle").click();
    await coupon("Vue").fill("HALF");
    const closed = page.workers().map((worker) => new Promise((end) => worker.on("close", end)));
    await moveTo("on this page");
    await Promise.all(closed);
    await allShow(/50% off.*Pay \$55\.00/s);
    await button("Lit", "Add Filters").click();
    await moveTo("in a worker");
    await allShow("Pay $58.00");
    await button("Solid", "Undo").dblclick();
    await allShow("Pay $30.50");
    await allHave("Undo", "disabled");
  });

  await step("an order whose answer was lost is not charged again after a move", async () => {
    await flaky.check();
    await button("Lit", "Pay").click();
    await allShow("The shop did not answer");
    await flaky.uncheck();
    await moveTo("on this page");
    await allShowNextReceipt();
  });

  await step("the keyboard is enough, and no button loses the focus", async () => {
    await startOver();
    const press = async (...keys: string[]) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await press("Tab", "Enter", "Enter");
    await allShow("Pay $12.00");
    await press(...Array(7).fill("Tab"), "Space");
    await allHave("Undo", "disabled");
    await allHave("Pay $61.00", "enabled");
    await press("Tab", "Tab", "Enter");
    await allShowNextReceipt();
    assertEquals(await button("React", "Pay").and(page.locator(":focus")).count(), 1);
  });

  await step("the devtools explain a failure, and retry it", async () => {
    await startOver();
    await flaky.check();
    await button("Vue", "Pay").click();
    await allShow("The shop did not answer");
    await flaky.uncheck();
    await launcher.click();
    const devtools = page.locator("setpoint-devtools");
    await devtools.getByRole("option", { name: "payment.charge:order" }).click();
    await devtools.getByText("failed (The shop did not answer)").waitFor();
    await devtools.getByRole("button", { name: "Retry" }).first().click();
    await allShowNextReceipt();
    await devtools.getByRole("button", { name: "Close" }).click();
  });

  await step("each panel's code is shown, and a phone need not scroll sideways", async () => {
    await page.setViewportSize({ width: 340, height: 700 });
    for (const name of FRAMEWORKS) {
      await page.getByRole("radio", { name }).check();
      await page.locator("pre").getByText(`@setpoint/core/${name.toLowerCase()}`).waitFor();
    }
    assertEquals(await page.evaluate("document.documentElement.scrollWidth"), 340);
  });
});
