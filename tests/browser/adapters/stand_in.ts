import { fileURLToPath } from "node:url";
import type { Plugin } from "esbuild";
import type { Page } from "playwright-core";
import type { Framework } from "../../adapters/frameworks/contract.ts";
import { clientOf } from "../../adapters/frameworks/load.ts";

/** Gives the page the framework under test. Lit's hydration support has to load before Lit. */
export function standIn(framework: Framework): Plugin {
  const contents = `
    ${framework === "lit" ? 'import "@lit-labs/ssr-client/lit-element-hydrate-support.js";' : ""}
    export { mount } from ${JSON.stringify(fileURLToPath(clientOf(framework)))};`;
  return {
    name: "stand-in",
    setup: (build) => build.onLoad({ filter: /adapters.framework\.ts$/ }, () => ({ contents })),
  };
}

/** A list that gains each error and warning of a page. */
export function problemsOf(page: Page): string[] {
  const problems: string[] = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => {
    const isProblem = ["error", "warning"].includes(message.type());
    if (isProblem && !message.text().startsWith("Lit is in dev mode")) {
      problems.push(message.text());
    }
  });
  return problems;
}
