import { render } from "@lit-labs/ssr";
import { collectResult } from "@lit-labs/ssr/lib/render-result.js";
import { renderToReadableStream } from "react-dom/server";
import { generateHydrationScript, renderToString as renderSolid } from "solid-js/web";
import { renderToString as renderVue } from "vue/server-renderer";
import { fromRoot } from "../../../scripts/project.ts";
import type { Framework, Props } from "./contract.ts";
import * as lit from "./lit.ts";
import { load, SVELTE } from "./load.ts";
import * as react from "./react.ts";
import * as solid from "./solid.ts";
import * as vue from "./vue.ts";

type RenderForm = (props: Props) => string | Promise<string>;

const svelte = await load<{ renderForm: RenderForm }>(
  new URL(`${SVELTE}/server.js`, import.meta.url),
  "server",
);

/** Renders the `Form` with each framework's own server renderer. */
export const servers: Record<Framework, RenderForm> = {
  react: async (props) =>
    new Response(await renderToReadableStream(react.app("Form", props))).text(),
  vue: (props) => renderVue(vue.app("Form", props).root),
  svelte: svelte.renderForm,
  solid: (props) => renderSolid(() => solid.app("Form", props)),
  lit: (props) => collectResult(render(lit.form(props))),
};

/** What a framework needs in the head of a page that it hydrates. */
export const headOf = (framework: Framework): string =>
  framework === "solid" ? generateHydrationScript() : "";

const litServer = JSON.parse(
  Deno.readTextFileSync(fromRoot("node_modules/@lit-labs/ssr/package.json")),
);

/** Whether a provider reaches its descendants on the server. Lit's oldest server has no events. */
export const hasContext = (framework: Framework): boolean =>
  framework !== "lit" || parseFloat(litServer.version) >= 4;
