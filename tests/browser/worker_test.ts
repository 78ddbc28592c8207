import { assertEquals, assertMatch } from "@std/assert";
import { launchChromium, servePage } from "../support/chromium.ts";
import type { scenes } from "./worker_page.ts";

type Scenes = typeof scenes;

Deno.test("a system runs in a browser's Worker", async (t) => {
  await using site = await servePage({
    entry: new URL("./worker_page.ts", import.meta.url),
    scripts: { worker: new URL("../adapters/worker/shop_worker.ts", import.meta.url) },
  });
  await using browser = await launchChromium();
  const page = await browser.newPage();
  await page.goto(site.url);
  const play = <K extends keyof Scenes>(name: K) =>
    page.evaluate(`scenes.${name}()`) as ReturnType<Scenes[K]>;

  await t.step("it loads late, reconciles, and takes back a refused write", async () => {
    const expected = { total: 10, counts: [-1, 2], reported: ["INVALID_FACT"] };
    assertEquals(await play("reconcile"), expected);
  });

  await t.step("it has namespaces", async () => assertEquals(await play("namespaces"), [6, 2]));

  await t.step("errors keep their name, message, code and cause", async () => {
    const expected = {
      name: "OutOfStock",
      message: "none left",
      code: "E_STOCK",
      cause: "shelf 4",
    };
    assertEquals(await play("error"), expected);
  });

  await t.step("a File crosses, and an element fails only its own call", async () => {
    const { refusal, text } = await play("values");
    assertMatch(refusal, /^NOT_CLONEABLE: .*"keep".*"node"/);
    assertEquals(text, "text");
  });

  await t.step("a crash rejects pending and later calls, and is reported", async () => {
    const { outcomes, reported } = await play("crash");
    for (const outcome of outcomes) assertMatch(outcome, /^WORKER_CRASHED: .*out of order/);
    assertEquals(reported, ["WORKER_CRASHED"]);
  });

  await t.step("terminate() and close() leave no call waiting", async () => {
    const { outcomes } = await play("terminate");
    for (const outcome of [...outcomes, await play("close")]) assertMatch(outcome, /^DESTROYED/);
  });

  await t.step("a script that is missing, throws or never answers is given up on", async () => {
    const [missing, throwing, silent] = await play("noConnection");
    assertMatch(missing, /^WORKER_CRASHED: .*could not be loaded/);
    assertMatch(throwing, /^WORKER_CRASHED: .*bad script/);
    assertMatch(silent, /^TIMEOUT/);
  });
});
