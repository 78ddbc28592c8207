// Loaded through the bundler, since Deno would pick Lit's server build.
export { html, LitElement } from "lit";
export { ContextProvider } from "@lit/context";
export * from "@setpoint/core/lit";
