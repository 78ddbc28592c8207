import { assert, assertEquals } from "@std/assert";
import type { Page } from "playwright-core";
import { fromRoot } from "../../scripts/project.ts";
import { tempDir } from "../../scripts/shell.ts";
import { call, serveScript, usage } from "../adapters/agent/provider.ts";
import { launchChromium } from "../support/chromium.ts";

const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

/** Runs the script behind `npm run support`, and gives the address that it prints. */
async function serveSupport(env: Record<string, string>) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", fromRoot("examples/support/serve.ts")],
    env: { PORT: "0", MODEL_URL: "", MODEL_NAME: "", MODEL_KEY: "", ...env },
    stdout: "piped",
  }).spawn();
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    const [url, port] = text.match(/http:\/\/127\.0\.0\.1:(\d+)\//) ?? [];
    const kill = () => (child.kill("SIGKILL"), child.status);
    if (url) return { url, port, kill, [Symbol.asyncDispose]: () => child[Symbol.asyncDispose]() };
  }
  throw new Error(`The server ended with code ${(await child.status).code}, and gave no address.`);
}

function customerOf(page: Page) {
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const status = (text: string) => page.getByRole("status").getByText(text).waitFor();
  return {
    button,
    status,
    async say(text: string) {
      await page.getByRole("textbox", { name: "Message" }).fill(text);
      await button("Send").click();
    },
    reads: (text: string | RegExp) =>
      page.locator(".bubble:not(.draft, .user)").filter({ hasText: text }).waitFor(),
    tokens: () => page.getByRole("meter").evaluate((meter: HTMLMeterElement) => meter.value),
  };
}

Deno.test("the support chat", async ({ step }) => {
  using folder = tempDir();
  const KV_PATH = `${folder.path}/support.sqlite`;
  await using servers = new AsyncDisposableStack();
  const first = servers.use(await serveSupport({ KV_PATH }));
  await using browser = await launchChromium();
  const page = await browser.newPage();
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  const { button, status, say, reads, tokens } = customerOf(page);
  await page.goto(first.url);

  await step("says that its model is a script", async () => {
    await page.getByText("Scripted model").waitFor();
    assertEquals([await tokens(), await button("Stop").isDisabled()], [0, true]);
  });

  await step("streams an answer, which Stop takes away while its tokens stay", async () => {
    await button("How do returns work?").click();
    await page.locator(".draft").getByText("You can send").waitFor();
    await button("Stop").click();
    await status("Ready");
    assertEquals(await page.locator(".bubble").allTextContents(), ["How do returns work?"]);
    assert(await tokens() > 0);
  });

  await step("asks two delegates", async () => {
    await say("Where are orders 8 and 9?");
    await reads(/Order 8 is in the van.*Order 9 has left/);
    assertEquals(await page.locator(".call.done").count(), 2);
  });

  await step("shows what a guard refused", async () => {
    await button("My card is 4242 4242 4242 4242").click();
    await page.getByRole("alert").getByText("card numbers").waitFor();
    assertEquals(await page.getByRole("log").getByText("4242").count(), 0);
  });

  await step("pays nothing that is denied", async () => {
    await say("Refund order 7");
    await button("Deny").click();
    await reads("The user denied this");
  });

  await step("keeps an approval through a kill, and pays once for two clicks", async () => {
    await say("Refund order 7");
    await page.getByText("Refund $89.00 for order 7?").waitFor();
    await first.kill();
    await status("Reconnecting");
    const { url } = servers.use(await serveSupport({ KV_PATH, PORT: first.port! }));
    await status("Waiting for approval");
    assertEquals(await (await fetch(`${url}api/waiting`)).json(), [page.url().split("#")[1]]);
    await button("Approve").evaluate((approve: HTMLElement) => (approve.click(), approve.click()));
    await reads("Your receipt is R-");
    using kv = await Deno.openKv(KV_PATH);
    assertEquals(Object.values((await kv.get(["refunds", "7"])).value as object), [8900]);
  });

  await step("refuses what is not one of its events", async () => {
    const post = async (body: string, type = "application/json") => {
      const request = { method: "POST", body, headers: { "content-type": type } };
      const response = await fetch(`${first.url}api/chats/a`, request);
      return (await response.text(), response.status);
    };
    for (const body of ["{", '{"type":"reset"}', '{"type":"send","text":" "}']) {
      assertEquals(await post(body), 400);
    }
    assertEquals(await post('{"type":"stop"}', "text/plain"), 400);
  });

  await step("starts a new chat with a new budget", async () => {
    await button("New chat").click();
    await page.getByText("0 of 8,000 tokens", { exact: true }).waitFor();
  });

  await step(
    "uses the model in MODEL_URL, shows its markup as text, and ends at the budget",
    async () => {
      await using provider = serveScript([
        [
          MARKUP,
          call("findOrder", { [MARKUP]: MARKUP }),
          call("refund", { order: MARKUP, cents: 5000 }),
          usage(7000, 1000),
        ],
      ]);
      const env = {
        KV_PATH: ":memory:",
        MODEL_URL: provider.url,
        MODEL_NAME: "mine",
        MODEL_KEY: "key",
      };
      await page.goto(servers.use(await serveSupport(env)).url);
      await page.getByText("mine", { exact: true }).waitFor();
      await say(MARKUP);
      await page.getByText(`Refund $50.00 for order ${MARKUP}?`).waitFor();
      await reads(MARKUP);
      assertEquals(await page.locator("#log img, #log b:text-is('bold')").count(), 0);
      await button("Deny").click();
      await page.getByRole("alert").getByText("budget of 8000 tokens is spent").waitFor();
      assertEquals([await tokens(), provider.requests[0].model], [8000, "mine"]);
    },
  );

  assertEquals(faults, []);
});
