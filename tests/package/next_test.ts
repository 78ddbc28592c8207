import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { fromRoot } from "../../scripts/project.ts";
import { run, tempDir } from "../../scripts/shell.ts";
import { problemsOf } from "../browser/adapters/stand_in.ts";
import { launchChromium } from "../support/chromium.ts";
import { npmInstall, tarballIn } from "./install.ts";
import { serve } from "./serve.ts";

Deno.test("the Next.js example, built from the tarball", async (test) => {
  using temp = tempDir();
  const cwd = join(temp.path, "site");
  const filter = (path: string) =>
    !/^(node_modules|\.next|package-lock\.json)$/.test(basename(path));
  cpSync(fromRoot("examples/next"), cwd, { recursive: true, filter });
  await npmInstall(cwd, [await tarballIn(temp.path)]);
  const next = join(cwd, "node_modules/next/dist/bin/next");
  const options = { cwd, env: { NEXT_TELEMETRY_DISABLED: "1" }, timeout: 900_000 };
  await run("node", [next, "build"], options);

  await using site = await serve("node", [next, "start", "-H", "127.0.0.1", "-p", "0"], options);
  await using browser = await launchChromium();
  const page = await browser.newPage();
  const problems = problemsOf(page);
  const loads: string[] = [];
  page.on("request", (request) => request.url().includes("/api/") && loads.push(request.url()));
  const button = (name: string) => page.getByRole("button", { name, exact: true });
  const idle = () => page.waitForLoadState("networkidle");

  await test.step("the server renders what it has loaded", async () => {
    assertStringIncludes(await (await fetch(site.url)).text(), ">Middlemarch</a>");
    assertMatch(await (await fetch(`${site.url}books/3`)).text(), /<h1>Moby-Dick<\/h1>/);
  });

  await test.step("a streamed page hydrates beside stored facts, and loads nothing", async () => {
    await page.addInitScript(`localStorage.library ??= '{"starred":[2]}'`);
    await page.goto(site.url);
    await page.getByText("1 starred").waitFor();
    await button("Unstar").waitFor();
    await idle();
    assertEquals([problems, loads], [[], []]);
  });

  await test.step("the next page comes with its data, and the stars stay", async () => {
    await button("Star").first().click();
    await page.getByRole("link", { name: "Frankenstein" }).click();
    await page.getByText("By Mary Shelley").waitFor();
    await button("Unstar").waitFor();
    await page.goBack();
    await page.getByRole("link", { name: "Moby-Dick" }).waitFor();
    assertEquals([await page.locator("output").innerText(), problems, loads], [
      "2 starred",
      [],
      [],
    ]);
  });

  await test.step("the browser loads when it is asked to, and only then", async () => {
    await Promise.all([page.waitForResponse(/\/api\//), button("Refresh").click()]);
    assertEquals([problems, loads], [[], [`${site.url}api/books`]]);
  });

  await test.step("a page that suspends for its query hydrates too", async () => {
    await page.goto(`${site.url}books/2`);
    await button("Unstar").waitFor();
    await idle();
    assertEquals([problems, loads.length], [[], 1]);
  });
});
