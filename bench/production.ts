// Import this before any peer. It gives them what a bundler would: their production paths, and
// `process.env.NODE_ENV` as a plain property, where Deno's own is a slow call at every check.
import process from "node:process";

process.env = { NODE_ENV: "production" };
