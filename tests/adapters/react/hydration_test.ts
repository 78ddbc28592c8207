import { hydrated, page, step } from "./page.ts";
import { assertEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import {
  createElement as h,
  lazy,
  type ReactNode,
  startTransition,
  Suspense,
  useEffect,
  useState,
} from "react";
import { renderToString } from "react-dom/server";
import { createModule, createSystem, type System, t } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import {
  type Sent,
  useDerived,
  useFact,
  useHydrate,
  useModule,
  useSelector,
  useTimeTravel,
} from "@setpoint/core/react";
import { profile, shop } from "../frameworks/modules.ts";

const Count = ({ system }: { system: System }) =>
  h("p", null, useDerived<number>(system, "double"));
const snapshotOf = (facts: Record<string, unknown>) => ({ version: 1 as const, facts });
const storing = (text: string) =>
  persistencePlugin({ key: "shop", storage: { getItem: () => text, setItem() {} } });

Deno.test("a boundary that hydrates late does so with what was sent, after an effect has written", async () => {
  using system = createSystem({ module: shop, initialFacts: { count: 1 } });
  const code = Promise.withResolvers<{ default: typeof Count }>();
  const Late = lazy(() => code.promise);
  function Shell({ children }: { children?: ReactNode }) {
    useEffect(() => (system.start(), void system.events.add()), []);
    return h(Suspense, null, children);
  }
  const html = renderToString(h(Shell, null, h(Count, { system })));
  await using it = await hydrated(html, h(Shell, null, h(Late, { system })));
  assertEquals([system.facts.count, it.text()], [2, "2"]);
  await step(() => code.resolve({ default: Count }));
  assertEquals([it.text(), it.mismatches], ["4", []]);
});

Deno.test("restore() and hydrate() count as sent before start(), and not after it", async () => {
  using system = createSystem({ modules: { shop } });
  system.restore(snapshotOf({ "shop.count": 1 }));
  const loading = system.hydrate(() => Promise.resolve({ shop: { other: 2 } }));
  system.start();
  await loading;
  system.restore(snapshotOf({ "shop.count": 8, "shop.other": 9 }));
  const Both = () => useSelector(system, ({ shop }) => `${shop.count} ${shop.other}`);
  await using it = await hydrated("1 2", h(Both));
  assertEquals([it.text(), it.mismatches], ["8 9", []]);
});

Deno.test("a server renders the facts as they are, also where there is a DOM", () => {
  using system = createSystem({ module: shop });
  system.start();
  system.facts.count = 21;
  assertEquals(renderToString(h(Count, { system })), "<p>42</p>");
});

Deno.test("hydrating renders once if nothing has changed, and runs no init or hook again", async () => {
  const calls: string[] = [];
  const module = createModule("list", {
    schema: { facts: { n: t.number() } },
    init: (facts) => void (facts.n = calls.push("init")),
    derive: { list: (facts) => [facts.n] },
    hooks: { onInit: () => calls.push("onInit") },
  });
  using system = createSystem({ module });
  const List = () => (calls.push("render"), useDerived(system, "list").join());
  await using it = await hydrated("1", h(List));
  assertEquals([calls, it.mismatches], [["init", "onInit", "render"], []]);
});

Deno.test("a component's own system hydrates without its storage", async () => {
  const Own = () => `${useModule(shop, { plugins: [storing('{"count":5}')] }).facts.count}`;
  await using it = await hydrated("0", h(Own));
  assertEquals([it.text(), it.mismatches], ["5", []]);
});

Deno.test("time travel hydrates with nothing to undo, and with the real controls", async () => {
  using system = createSystem({ module: shop, debug: { timeTravel: true } });
  system.start();
  system.facts.count = 1;
  await system.settle();
  let first: (() => void) | undefined;
  function Undo() {
    const { canUndo, undo } = useTimeTravel(system)!;
    first ??= undo;
    return String(canUndo);
  }
  await using it = await hydrated("false", h(Undo));
  assertEquals([it.text(), it.mismatches], ["true", []]);
  await step(first!);
  assertEquals(system.facts.count, 0);
});

Deno.test("useHydrate gives a new page its data for the first render, and disturbs nobody", async () => {
  using errors = stub(console, "error");
  let loads = 0;
  const load = () => Promise.resolve(`load ${++loads}`);
  using system = createSystem({ module: profile, services: { load } });
  system.start();
  const rendered = new Set<unknown>();
  const Header = () => `${useFact(system, "id")}:`;
  function Page({ sent }: { sent: Sent }) {
    useHydrate(system, sent);
    const name = useFact(system, "name");
    return rendered.add(name) && name;
  }
  let navigate: (sent: Sent) => void;
  function Router() {
    const [sent, setSent] = useState<Sent>();
    navigate = (next) => startTransition(() => setSent(next));
    return sent ? h(Page, { sent }) : null;
  }
  await using it = page();
  await it.render(h(Header), h(Router));
  const [ada, grace] = [snapshotOf({ id: 1, name: "Ada" }), snapshotOf({ id: 2, name: "Grace" })];
  for (const sent of [ada, grace, ada]) {
    await step(() => navigate(sent));
    assertEquals(it.text(), `${sent.facts.id}:${sent.facts.name}`);
  }
  assertEquals([[...rendered], loads, errors.calls], [["Ada", "Grace"], 0, []]);
});

Deno.test("useHydrate on the first page hydrates with the snapshot, and a stored fact wins", async () => {
  const sent = snapshotOf({ count: 0, other: 7 });
  function Page({ system }: { system: System }) {
    useHydrate(system, sent);
    return JSON.stringify(useFact(system, ["count", "other"]));
  }
  using server = createSystem({ module: shop });
  const html = renderToString(h(Page, { system: server }));
  using system = createSystem({ module: shop, plugins: [storing('{"count":5}')] });
  await using it = await hydrated(html, h(Page, { system }));
  assertEquals([it.text(), it.mismatches], ['{"count":5,"other":7}', []]);
});
