// Signs in and views four profiles on an unreliable server, and prints what the runtime does.
import { createSystem, type Plugin } from "@setpoint/core";
import { account } from "./account.ts";
import { serveProfiles } from "./server.ts";

const began = performance.now();

function log(what: string, detail = ""): void {
  const time = `${Math.round(performance.now() - began)} ms`.padStart(7);
  console.log(`${time}  ${what.padEnd(9)} ${detail}`);
}

const timeline: Plugin = {
  onEvent: ({ type, ...payload }) => log("event", `${type} ${JSON.stringify(payload)}`),
  onResolverStart: (_, { id }) => log("start", id),
  onResolverCancel: (_, { id }) => log("cancel", `${id} is no longer wanted`),
  onResolverRetry: (_, { id }, attempt, error) =>
    log("retry", `${id} got ${(error as Error).message}; attempt ${attempt} after a backoff`),
  onResolverComplete: (_, { id }) => log("done", id),
  onError: (error) => log("error", error.message),
};

await using server = serveProfiles();
using system = createSystem({
  module: account,
  services: { origin: `http://127.0.0.1:${server.addr.port}` },
  plugins: [timeline],
});
system.watch("profile", (profile) => log("shown", profile?.name));
system.start();

console.log("A slow answer is superseded, and never shown:");
system.events.signIn({ account: "demo" });
system.events.view({ id: 1 });
await system.when(() => system.status("LOAD_PROFILE").isLoading);
await new Promise((resolve) => setTimeout(resolve, 50));
system.events.view({ id: 2 });
await system.settle();

console.log("\nA flaky server is asked again, with backoff:");
system.events.view({ id: 3 });
await system.settle();

console.log("\nA server that is down is left alone:");
system.events.view({ id: 4 });
await system.settle();
console.log(`\n${system.explain("LOAD_PROFILE")}`);
