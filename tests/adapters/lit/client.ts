// Loaded through the bundler, since Deno would pick Lit's server build.
export { html, LitElement } from "lit";
export * from "@setpoint/core/lit";
