import { assert, assertEquals } from "@std/assert";
import { Buffer } from "node:buffer";
import * as esbuild from "esbuild";
import type { Page } from "playwright-core";
import { fromRoot } from "../../scripts/project.ts";
import { tempDir } from "../../scripts/shell.ts";
import { call, serveScript, usage } from "../adapters/agent/provider.ts";
import { launchChromium } from "../support/chromium.ts";
import { serveGate } from "./support/gate.ts";

const IMPORT_MAP = fromRoot("tests/browser/support/import_map.json");
const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

/** Runs the script behind `npm run support`, and gives the address that it prints. */
async function serveSupport(env: Record<string, string>) {
  const child = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", `--import-map=${IMPORT_MAP}`, fromRoot("examples/support/serve.ts")],
    env: { PORT: "0", MODEL_URL: "", MODEL_NAME: "", MODEL_KEY: "", ...env },
    stdout: "piped",
  }).spawn();
  function kill() {
    child.kill("SIGKILL");
    return child.status;
  }
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    const [url, port] = text.match(/http:\/\/127\.0\.0\.1:(\d+)\//) ?? [];
    if (url) return { url, port, kill, [Symbol.asyncDispose]: () => child[Symbol.asyncDispose]() };
  }
  throw new Error(`The server ended with code ${(await child.status).code}, and gave no address.`);
}

/** The example's own page, built on `ai` 6 and its version of `@ai-sdk/react`. */
async function buildPageOnAi6(): Promise<string> {
  const { outputFiles } = await esbuild.build({
    absWorkingDir: fromRoot("."),
    entryPoints: ["examples/support/page.tsx"],
    alias: { "ai": "ai-6", "@ai-sdk/react": "ai-react-3" },
    format: "esm",
    bundle: true,
    minify: true,
    write: false,
  }).finally(esbuild.stop);
  return outputFiles[0].text;
}

function customerOf(page: Page) {
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const replies = page.locator(".bubble.assistant:not(.streaming)");
  return {
    button,
    replies,
    draft: page.locator(".streaming"),
    async say(text: string) {
      await page.getByRole("textbox", { name: "Message" }).fill(text);
      await button("Send").click();
    },
    reads: (text: string | RegExp) => replies.filter({ hasText: text }).waitFor(),
    async newChat() {
      await page.getByRole("link", { name: "New chat" }).click();
      await page.getByText("0 of 8000 tokens", { exact: true }).waitFor();
    },
  };
}

for (const version of [6, 7]) {
  Deno.test(`the support chat, with the useChat of ai ${version}`, async ({ step }) => {
    using folder = tempDir();
    const KV_PATH = `${folder.path}/support.sqlite`;
    await using gate = serveGate();
    await using servers = new AsyncDisposableStack();
    let server = servers.use(await serveSupport({ KV_PATH, GATE_URL: gate.url }));
    const restart = async () => {
      server = servers.use(await serveSupport({ KV_PATH, GATE_URL: gate.url, PORT: server.port! }));
    };
    await using browser = await launchChromium();
    const page = await browser.newPage();
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    if (version === 6) {
      const body = await buildPageOnAi6();
      await page.route(
        "**/page.js",
        (route) => route.fulfill({ body, contentType: "text/javascript" }),
      );
    }
    const { button, replies, draft, say, reads, newChat } = customerOf(page);
    await page.goto(server.url);

    await step("says that its model is a script", () => page.getByText("Scripted model").waitFor());

    await step("streams an answer, which Stop takes away while its tokens stay", async () => {
      await say("How do returns work?");
      await draft.getByText("You can send").waitFor();
      await button("Stop").click();
      await page.getByText(/^[1-9]\d* of 8000 tokens/).waitFor();
      assertEquals(await page.locator(".bubble").allTextContents(), ["How do returns work?"]);
    });

    await step("answers again, and goes on after a reload in mid-stream", async () => {
      await button("Retry").click();
      await draft.getByText("You can send").waitFor();
      await page.reload();
      await draft.getByText("You can send").waitFor();
      gate.open();
      await page.getByRole("link", { name: "Our returns policy" }).waitFor();
      await reads(/^You can send anything (?!.*You can send).* suits you better\.$/);
      assertEquals(await page.locator(".bubble").count(), 2);
    });

    await step("asks two delegates", async () => {
      await say("Where are orders 8 and 9?");
      await reads(/Order 8 is in the van.*Order 9 has left/);
      assertEquals(await page.locator(".call.output-available").count(), 2);
    });

    await step("shows what a guard refused, and stores none of it", async () => {
      await say("My card is 4242 4242 4242 4242");
      await page.getByRole("alert").getByText("card numbers").waitFor();
      await button("Reload chat").click();
      await page.getByRole("log").getByText("4242").waitFor({ state: "detached" });
    });

    await step("pays nothing that is denied", async () => {
      await newChat();
      await say("Refund order 7");
      await button("Deny").click();
      await reads("The user denied this");
    });

    await step("keeps an approval through a kill, and pays once for two clicks", async () => {
      await say("Refund order 7");
      await page.getByText("Refund $89.00 for order 7?").waitFor();
      await server.kill();
      await restart();
      const waiting = await (await fetch(`${server.url}api/waiting`)).json();
      assertEquals(waiting, [page.url().split("#")[1]]);
      await button("Approve").evaluate((approve: HTMLElement) => {
        approve.click();
        approve.click();
      });
      await reads("Your receipt is R-");
      using kv = await Deno.openKv(KV_PATH);
      assertEquals(Object.values((await kv.get(["refunds", "7"])).value as object), [8900]);
    });

    await step("finishes a reply whose server was killed in mid-stream", async () => {
      await newChat();
      gate.close();
      await say("How do returns work?");
      await draft.getByText("You can send").waitFor();
      await server.kill();
      await page.getByRole("alert").waitFor();
      gate.open();
      await restart();
      await button("Reload chat").click();
      await reads(/^You can send anything (?!.*You can send).* suits you better\.$/);
      assertEquals(await replies.count(), 1);
    });

    await step("sends a file, and names the limit for one that is too large", async () => {
      const attach = (name: string, bytes: number) =>
        page.getByLabel("Attachment")
          .setInputFiles({ name, mimeType: "image/png", buffer: Buffer.alloc(bytes) });
      await attach(MARKUP, 100_000);
      await say("Look");
      await reads("no line for “Look”");
      await page.reload();
      await page.getByText(`File: ${MARKUP}`).waitFor();
      await attach("large.png", 3_100_000);
      await say("Look again");
      await page.getByRole("alert").getByText("3 MB").waitFor();
    });

    await step(
      "uses the model in MODEL_URL, shows markup as text, and ends at the budget",
      async () => {
        await using provider = serveScript([[
          MARKUP,
          call("findOrder", { [MARKUP]: MARKUP }),
          call("refund", { order: MARKUP, cents: 5000 }),
          usage(7000, 1000),
        ]]);
        const env = { KV_PATH: ":memory:", MODEL_URL: provider.url, MODEL_NAME: "mine" };
        await page.goto(servers.use(await serveSupport(env)).url);
        await page.getByText("mine", { exact: true }).waitFor();
        await say(MARKUP);
        await page.getByText(`Refund $50.00 for order ${MARKUP}?`).waitFor();
        await reads(MARKUP);
        await button("Deny").click();
        await page.getByRole("alert").getByText("budget of 8000 tokens is spent").waitFor();
        assertEquals(await page.locator("#log img, #log b:text-is('bold')").count(), 0);
        assertEquals(provider.requests[0].model, "mine");
      },
    );

    await step("shows a source as text, and links only to the web", async () => {
      const source = { type: "source-url", sourceId: "s", url: "javascript:void 0", title: MARKUP };
      const json = [{ id: "m", role: "assistant", parts: [source] }];
      await page.route("**/api/chat/sources", (route) => route.fulfill({ json }));
      await page.goto(`${server.url}#sources`);
      assertEquals(await page.getByText(MARKUP).getAttribute("href"), null);
      assert(await page.title() !== "1");
    });

    assertEquals(faults, []);
  });
}
