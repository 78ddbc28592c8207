/** Components that ask for another entry after each response. */

import { page, step } from "./page.ts";
import { assert, assertEquals } from "@std/assert";
import { createElement as h, type ReactNode, StrictMode, Suspense, useState } from "react";
import { flushSync } from "react-dom";
import { createStore } from "@setpoint/core";
import { mutation, query } from "@setpoint/core/query";
import { SetpointProvider, useQuery, useSuspenseQuery } from "@setpoint/core/react";
import { flush } from "../../support/clock.ts";
import { assertError, harness, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

function setup() {
  const { clock, errors, options } = harness();
  const store = createStore(options);
  const server = new Server<unknown, string>();
  const ask = (arg: unknown) => server.ask(arg);
  let answered = 0;
  let time = 0;
  return {
    store,
    clock,
    errors,
    server,
    ask,
    news: query(ask),
    now: () => new Date(time++),
    wrap: (node: ReactNode) => h(SetpointProvider, { store }, h(Suspense, null, node)),
    /** Answers requests for as long as they come, up to a limit. */
    async answerAll(run: (action: () => unknown) => unknown) {
      while (answered < Math.min(server.calls.length, 500)) {
        const call = server.calls[answered++];
        await run(() => call.reply("news"));
      }
    },
    [Symbol.dispose]: store.destroy,
  };
}

type App = ReturnType<typeof setup>;
type Hook = (definition: App["news"], arg: unknown) => { data: unknown };

const MISTAKES: Record<string, (app: App, use: Hook) => unknown> = {
  "a new argument in each render": (app, use) => use(app.news, app.now()).data,
  "a query that is defined in the component": (app, use) => use(query(app.ask), 1).data,
};

/** Lets React schedule its renders as it does in a browser, which `act` would not. */
function withoutAct(): Disposable {
  Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: false });
  return { [Symbol.dispose]: () => Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true }) };
}

async function runAndFlush(action: () => unknown): Promise<void> {
  await action();
  await flush();
}

async function assertSlowed(app: App, run: typeof runAndFlush, most: number): Promise<void> {
  await app.answerAll(run);
  const count = app.server.calls.length;
  assert(count <= most, `${count} requests`);
  assertError(only(app.errors), "RUNAWAY_LOOP", "the same query and argument in each render");
  for (let second = 0; second < 3; second++) {
    await run(() => app.clock.advance(1000));
    await app.answerAll(run);
  }
  assertEquals([app.server.calls.length, app.errors.length], [count + 3, 1]);
}

for (const [mistake, read] of Object.entries(MISTAKES)) {
  Deno.test(`useQuery with ${mistake} is reported, and slowed to a request a second`, async () => {
    using app = setup();
    await using it = page();
    using _real = withoutAct();
    const News = () => String(read(app, (news, arg) => useQuery(news, arg)));
    flushSync(() => it.root.render(h(StrictMode, null, app.wrap(h(News)))));
    await flush();
    await assertSlowed(app, runAndFlush, 100);
  });

  Deno.test(`useSuspenseQuery with ${mistake} is reported, and slowed to a request a second`, async () => {
    using app = setup();
    await using it = page();
    const News = () => String(read(app, useSuspenseQuery));
    await it.render(app.wrap(h(News)));
    await assertSlowed(app, async (action) => await step(action), 400);
  });
}

Deno.test("a row that mounts with each poll of its own query is no loop", async () => {
  using app = setup();
  await using it = page();
  using _real = withoutAct();
  let count = 0;
  const counter = query(() => ++count, { everyMs: 1000 });
  const Row = () => useQuery(counter).data;
  const List = () => h(Row, { key: useQuery(counter).data });
  flushSync(() => it.root.render(app.wrap(h(List))));
  for (let second = 0; second < 120; second++) await runAndFlush(() => app.clock.advance(1000));
  assert(count >= 120);
  assertEquals(app.errors, []);
});

Deno.test("a long waterfall of components is no loop", async () => {
  using app = setup();
  await using it = page();
  using _real = withoutAct();
  function Level({ depth }: { depth: number }): ReactNode {
    const { data } = useQuery(app.news, depth);
    return data && depth < 110 ? h(Level, { depth: depth + 1 }) : data;
  }
  flushSync(() => it.root.render(app.wrap(h(Level, { depth: 1 }))));
  await flush();
  await app.answerAll(runAndFlush);
  assertEquals([it.text(), app.server.calls.length, app.errors], ["news", 110, []]);
});

Deno.test("a long waterfall of suspended components is no loop", async () => {
  using app = setup();
  await using it = page();
  function Level({ depth }: { depth: number }): ReactNode {
    const { data } = useSuspenseQuery(app.news, depth);
    return depth < 110 ? h(Suspense, null, h(Level, { depth: depth + 1 })) : data;
  }
  await it.render(app.wrap(h(Level, { depth: 1 })));
  await app.answerAll(step);
  assertEquals([it.text(), app.server.calls.length, app.errors], ["news", 110, []]);
});

Deno.test("a component that reads each response and then asks for the next page is no loop", async () => {
  using app = setup();
  await using it = page();
  using _real = withoutAct();
  function Pager() {
    const [number, setNumber] = useState(1);
    const { data } = useQuery(app.news, number);
    if (data && number < 110) setNumber(number + 1);
    return data;
  }
  flushSync(() => it.root.render(app.wrap(h(Pager))));
  await flush();
  await app.answerAll(runAndFlush);
  assertEquals([app.errors, it.text(), app.server.calls.length], [[], "news", 110]);
});

Deno.test("awaited calls that each move a component to another entry are no loop", async () => {
  using app = setup();
  await using it = page();
  using _real = withoutAct();
  const latest = query(() => 0);
  const post = mutation((id: number) => id, { updates: (id) => [latest.patchAll(() => id)] });
  function Latest() {
    const { data: id } = useQuery(latest);
    useQuery(app.news, id);
    return id;
  }
  flushSync(() => it.root.render(app.wrap(h(Latest))));
  await flush();
  async function postAll(): Promise<void> {
    for (let id = 1; id <= 110; id++) await app.store.use(post).send(id);
  }
  // A call that is slowed waits for the fake clock, and is rejected when the test ends.
  postAll().catch(() => {});
  await flush();
  assertEquals([app.errors, it.text()], [[], "110"]);
});

Deno.test("typing that stays ahead of a suspended search's responses is no loop", async () => {
  using app = setup();
  await using it = page();
  const Results = ({ text }: { text: string }) => useSuspenseQuery(app.news, text).data;
  for (let length = 1; length <= 110; length++) {
    await it.render(app.wrap(h(Results, { text: "a".repeat(length) })));
    // Each response is for the text before this one.
    await step(() => app.server.calls[length - 2]?.reply("news"));
    await step(() => app.clock.advance(150));
  }
  assertEquals([app.errors, app.server.calls.length], [[], 110]);
});
