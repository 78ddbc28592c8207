import { assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { createModule, createSystem, t } from "@setpoint/core";
import { bridgeQuery } from "@setpoint/core/migration";
import { focusManager, QueryClient, QueryObserver } from "@tanstack/query-core";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

const module = createModule("profile", {
  schema: { facts: { id: t.number().default(1), name: t.string().nullable().default(null) } },
});

function bridged(options: (facts: { id: number }) => object = () => ({})) {
  const system = createSystem({ module });
  const client = new QueryClient({
    defaultOptions: { queries: { retry: false, gcTime: Infinity } },
  });
  const server = new Server<number, unknown>();
  const errors: Error[] = [];
  const stop = bridgeQuery(system, client, {
    name: (facts) => {
      const { id } = facts;
      const queryFn = ({ signal }: { signal: AbortSignal }) => server.ask(id, signal);
      return { queryKey: ["name", id], queryFn, ...options(facts) };
    },
  }, { onError: (error) => errors.push(error) });
  return { facts: system.facts, client, server, errors, stop, [Symbol.dispose]: system.destroy };
}

Deno.test("a fact follows its query, and never shows the data of the key before", async () => {
  using app = bridged(() => ({ staleTime: Infinity }));
  const { facts, server, client } = app;
  await server.calls[0].reply("one");
  assertEquals(facts.name, "one");
  facts.id = 2;
  assertEquals(facts.name, null);
  facts.id = 1;
  await server.calls[1].reply("two");
  assertEquals([facts.name, server.inputs, server.aborted], ["one", [1, 2], [false, true]]);
  client.setQueryData(["name", 1], "set");
  assertEquals(facts.name, "set");
});

Deno.test("a bridged query is active: it is shared, and refetched on invalidation and focus", async () => {
  using app = bridged();
  const { facts, server, client } = app;
  const other = new QueryObserver(client, { queryKey: ["name", 1], queryFn: () => server.ask(0) });
  other.subscribe(() => {})();
  await only(server.calls).reply("a");
  client.invalidateQueries({ queryKey: ["name"] });
  await server.calls[1].reply("b");
  focusManager.setFocused(false);
  focusManager.setFocused(true);
  await flush();
  await server.calls[2].reply("c");
  assertEquals(facts.name, "c");
  app.stop();
  await client.invalidateQueries();
  client.setQueryData(["name", 1], "later");
  assertEquals([facts.name, server.calls.length], ["c", 3]);
});

Deno.test("enabled, select and refetchInterval mean what they do in useQuery", async () => {
  using time = new FakeTime();
  const select = (name: string) => name.toUpperCase();
  using app = bridged(({ id }) => ({ enabled: id > 1, select, refetchInterval: 100 }));
  time.tick(1000);
  app.facts.id = 2;
  await only(app.server.calls).reply("two");
  time.tick(100);
  assertEquals([app.facts.name, app.server.inputs], ["TWO", [2, 2]]);
});

Deno.test("a failed query and data that does not fit are reported, and lose nothing", async () => {
  using app = bridged();
  await app.server.calls[0].reply("one");
  app.client.setQueryData(["name", 1], 7);
  app.client.invalidateQueries();
  await app.server.calls[1].fail();
  assertEquals([app.facts.name, app.errors.length], ["one", 2]);
  assertError(app.errors[0], "BRIDGE_FAILED", '"name"', "a string");
  assertError(app.errors[1], "BRIDGE_FAILED", "server down");
});

Deno.test("a wrong client, fact or link is refused at once", () => {
  using system = createSystem({ module });
  const link = () => ({ queryKey: [] });
  assertFails(() => bridgeQuery(system, {} as never, { name: link }), /INVALID/, "QueryClient");
  assertFails(
    () => bridgeQuery(system, new QueryClient(), { nam: link } as never),
    "UNKNOWN_NAME",
    "nam",
  );
  assertFails(
    () => bridgeQuery(system, new QueryClient(), { name: {} } as never),
    "INVALID_OPTION",
    "name",
  );
});
