import { assert } from "@std/assert";
import { readManual } from "../../scripts/docs/pages.ts";
import { fromRoot } from "../../scripts/project.ts";
import { serve } from "../package/serve.ts";
import { launchChromium } from "../support/chromium.ts";

Deno.test("the tutorial's last step is the notes example", () => {
  const source = Deno.readTextFileSync(fromRoot("examples/notes/app.tsx"));
  const withoutPragmas = source.replace(/^(\/\*\*|\/\/) @.*\n/gm, "");
  assert(readManual().includes(withoutPragmas), "Copy examples/notes/app.tsx into the tutorial.");
});

Deno.test("the notes app adds, rolls back, and saves a draft after a reload", async () => {
  const args = ["run", "-A", fromRoot("examples/notes/serve.ts")];
  await using site = await serve(Deno.execPath(), args, { env: { PORT: "0" } });
  await using browser = await launchChromium();
  const page = await browser.newPage();
  const note = (title: string) => page.getByRole("listitem").filter({ hasText: title });
  const add = page.getByRole("button", { name: "Add" });
  await page.goto(site.url);
  await note("Groceries").waitFor();

  await add.click();
  await page.getByRole("alert").filter({ hasText: "A note needs a title." }).waitFor();
  await page.getByRole("listitem").nth(1).waitFor({ state: "detached" });

  // The first save never gets a response, so only the reloaded page can finish it.
  await page.route("**/draft", () => {});
  await page.getByLabel("Draft").fill("Ideas");
  await page.getByText("Saving…").waitFor();
  await page.goto("about:blank");
  await page.unrouteAll();
  const saved = page.waitForResponse((response) => response.request().postData() === "Ideas");
  await page.goto(site.url);
  await saved;
  await page.getByText("Saved", { exact: true }).waitFor();

  const added = page.waitForResponse((response) => response.status() === 201);
  await add.click();
  await added;
  await page.reload();
  await note("Ideas").waitFor();
});
