export * from "./system_hooks.ts";
