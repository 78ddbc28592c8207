import { Boundary, hydrated, page, step } from "./page.ts";
import { assertEquals, assertStringIncludes } from "@std/assert";
import { createElement as h, Suspense } from "react";
import { renderToReadableStream, renderToString } from "react-dom/server";
import { createModule, createSystem, serializeSnapshot } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { mutation, query } from "@setpoint/core/query";
import { useHydrate, useQuery, useSuspenseQuery } from "@setpoint/core/react";
import { assertFails, harness } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

function setup(options = {}) {
  const server = new Server<number, string>();
  const name = query((id: number, { signal }) => server.ask(id, signal), {
    retry: { attempts: 1 },
    ...options,
  });
  const rename = mutation((_: string) => new Promise(() => {}), {
    optimistic: (to) => [name.patchAll(() => to)],
  });
  const module = createModule("names", { schema: { facts: { name, rename } } });
  const { clock, options: base } = harness();
  const open = (more = {}) => createSystem({ module, ...base, ...more });
  return { server, open, clock };
}

type Props = { system: ReturnType<ReturnType<typeof setup>["open"]>; id: number };

const Name = ({ system, id }: Props) => useQuery(system, "name", id).data ?? "loading";
const Suspending = ({ system, id }: Props) => useSuspenseQuery(system, "name", id).data;
const guarded = (props: Props, key = 0) =>
  h(Boundary, { key: `${props.id}/${key}` }, h(Suspense, { fallback: "…" }, h(Suspending, props)));

Deno.test("useSuspenseQuery loads once while suspended, even with no staleMs and no keepMs", async () => {
  const { server, open, clock } = setup({ staleMs: 0, keepMs: 0 });
  using system = open();
  system.start();
  await using it = page();
  await it.render(guarded({ system, id: 1 }));
  assertEquals(it.text(), "…");
  await step(() => server.calls[0].reply("Ada"));
  await step(() => clock.advance(5000));
  assertEquals([it.text(), server.inputs], ["Ada", [1]]);
  await it.render();
  await clock.advance(1);
  assertEquals(system.facts.name.peek(1).data, undefined);
});

Deno.test("useSuspenseQuery throws only its own entry's error, and none beside old data", async () => {
  const { server, open } = setup();
  using system = open();
  system.start();
  await using it = page();
  await it.render(guarded({ system, id: 1 }), guarded({ system, id: 2 }));
  await step(() => server.calls[0].fail(new Error("gone")));
  await step(() => server.calls[1].reply("Bo"));
  assertEquals(it.text(), "goneBo");
  await step(() => system.facts.name.invalidate());
  await step(() => server.calls[2].fail());
  await it.render(guarded({ system, id: 1 }, 1), guarded({ system, id: 2 }));
  await step(() => server.calls[3].reply("Ada"));
  assertEquals([it.text(), server.inputs], ["AdaBo", [1, 2, 2, 1]]);
});

Deno.test("a server streams what useSuspenseQuery loads, and useQuery starts nothing there", async () => {
  const { server, open } = setup();
  using system = open();
  system.start();
  const app = h(
    "p",
    null,
    h(Name, { system, id: 9 }),
    h(Suspense, null, h(Suspending, { system, id: 1 })),
  );
  const html = new Response(await renderToReadableStream(app)).text();
  await step(() => {});
  await step(() => server.calls[0].reply("Ada"));
  assertStringIncludes(await html, "Ada");
  assertEquals(server.inputs, [1]);
});

Deno.test("load, render and snapshot: the browser hydrates, and does not load fresh entries again", async () => {
  const { server, open } = setup();
  using onServer = open();
  onServer.start();
  const loaded = onServer.facts.name.load(1);
  await step(() => {});
  await server.calls[0].reply("Ada");
  await loaded;
  const sent = serializeSnapshot(onServer.getSnapshot());
  function App({ system }: Pick<Props, "system">) {
    useHydrate(system, sent);
    return [1, 2].map((id) => h(Name, { system, id, key: id }));
  }
  const html = renderToString(h(App, { system: onServer }));

  // What the browser kept from its last visit was not on the server's page.
  const items = new Map<string, string>();
  const storage = { getItem: (key: string) => items.get(key), setItem: items.set.bind(items) };
  const stored = () => ({ plugins: [persistencePlugin({ key: "k", storage })] });
  const lastVisit = open(stored());
  lastVisit.facts.name.set(2, "Bo");
  lastVisit.destroy();

  using system = open(stored());
  await using it = await hydrated(html, h(App, { system }));
  await step(system.start);
  assertEquals([it.text(), it.mismatches, server.inputs], ["AdaBo", [], [1]]);
});

Deno.test("the start of a load renders nothing, so an argument that is new each time cannot spin", async () => {
  for (const options of [undefined, { keepPrevious: true }]) {
    const { server, open } = setup();
    using system = open();
    let renders = 0;
    const Unsteady = () => `${useQuery(system, "name", ++renders, options).isFetching}`;
    system.start();
    await using it = page();
    await it.render(h(Unsteady));
    await step(() => {});
    assertEquals([it.text(), server.calls.length], ["true", 1]);
  }
});

Deno.test("a key that is no query is named", () => {
  using system = setup().open();
  const Wrong = () => useQuery(system, "rename" as never, 1 as never) && null;
  assertFails(() => renderToString(h(Wrong)), "UNKNOWN_NAME", 'query "rename"');
});

Deno.test("an entry that the snapshot lacks is loaded, and then its boundary hydrates", async () => {
  const { server, open } = setup();
  using system = open();
  system.start();
  await using it = await hydrated("<!--$-->Ada<!--/$-->", guarded({ system, id: 1 }));
  await step(() => server.calls[0].reply("Ada"));
  assertEquals([it.text(), it.mismatches, server.inputs], ["Ada", [], [1]]);
  await step(() => system.facts.name.set(1, "Bo"));
  assertEquals(it.text(), "Bo");
});

Deno.test("a server whose system has not started leaves the load to the browser", async () => {
  const { server, open } = setup();
  using system = open();
  const errors: unknown[] = [];
  const onError = (error: unknown) => void errors.push((error as { code: string }).code);
  const stream = await renderToReadableStream(guarded({ system, id: 1 }), { onError });
  assertStringIncludes(await new Response(stream).text(), "…");
  assertEquals([errors, server.inputs], [["NOT_STARTED"], []]);
});

Deno.test("a search that is disabled while empty debounces its first letter, and then loads nothing", async () => {
  const { server, open, clock } = setup();
  using system = open();
  system.start();
  const Search = ({ id }: { id: number }) =>
    useQuery(system, "name", id, { enabled: id > 0, debounceMs: 200, keepPrevious: true }).data;
  await using view = page();
  for (const id of [0, 1, 12]) await view.render(h(Search, { id }));
  await step(() => clock.advance(200));
  await step(() => server.calls[0].reply("Ada"));
  await view.render(h(Search, { id: 0 }));
  await step(() => system.facts.name.invalidate());
  await step(() => clock.advance(200));
  assertEquals(server.inputs, [12]);
});

Deno.test("a hook moves on to the query of a module that is registered again", async () => {
  const moduleOf = (text: string) =>
    createModule("m", { schema: { facts: { name: query(() => text) } } });
  using system = createSystem({ modules: { m: moduleOf("old") } });
  system.start();
  await using it = page();
  await it.render(h(() => useQuery(system, "m.name").data));
  await step(() =>
    system.batch(() => {
      system.unregisterModule("m");
      system.registerModule("m", moduleOf("new"));
    })
  );
  assertEquals(it.text(), "new");
});
