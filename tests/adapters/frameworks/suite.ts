import { stub } from "@std/testing/mock";
import { assertEquals } from "@std/assert";
import { type Client, type Framework, FRAMEWORKS } from "./contract.ts";
import "./dom.ts";
import { clientOf, load } from "./load.ts";

const clients = new Map<Framework, Client>();
for (const framework of FRAMEWORKS) {
  clients.set(framework, await load(clientOf(framework), "client"));
}

/** Adds a test for each framework. It also fails if anything is logged. */
export function inEach(
  name: string,
  test: (client: Client, framework: Framework) => Promise<void>,
) {
  for (const [framework, client] of clients) {
    Deno.test(`${framework}: ${name}`, async () => {
      using errors = stub(console, "error");
      using warnings = stub(console, "warn");
      await test(client, framework);
      assertEquals([...errors.calls, ...warnings.calls].map((call) => call.args), []);
    });
  }
}
