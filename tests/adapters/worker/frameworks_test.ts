import { assertEquals, assertStrictEquals, assertStringIncludes } from "@std/assert";
import type { RequirementStatus, SystemView } from "@setpoint/core";
import type { InspectState } from "@setpoint/core/lit";
import { connectSystem } from "@setpoint/core/worker";
import { assertError } from "../../support/harness.ts";
import type { Client, Hooks, Props } from "../frameworks/contract.ts";
import { rendered, show } from "../frameworks/dom.ts";
import { editor, gate } from "../frameworks/modules.ts";
import { inEach } from "../frameworks/suite.ts";
import { listening, spawn, wired } from "./setup.ts";
import type { shop } from "./shop.ts";

type Use = NonNullable<Props["use"]>;

/** Mounts a component that shows the error of its optimistic updates, and gives its `mutate`. */
async function editing(client: Client, mirror: SystemView, type: string) {
  let mutate!: (change: object) => void;
  const use: Use = (hooks) => {
    const update = hooks.useOptimisticUpdate(mirror, mirror, type);
    mutate = update.mutate;
    return update.error;
  };
  return Object.assign(await show<Error | null>(client, { use, once: true }), { mutate });
}

inEach("components follow a namespaced system in a Worker", async (client) => {
  using worker = spawn("namespaced");
  const { options } = listening();
  using system = await connectSystem<{ left: typeof shop; right: typeof shop }>(worker, options);
  // As a prop, the mirror is in the framework's reactive state.
  const probe = <V>(use: (hooks: Hooks, system: unknown) => unknown) =>
    show<V>(client, { system, use: (hooks, given) => use(hooks, given.system) });
  const sum = (state: Record<string, { doubled: number }>) =>
    state.left.doubled + state.right.doubled;
  await using extra = await probe((hooks, it) => hooks.useFact(it, "left.extra"));
  await using doubled = await probe((hooks, it) => hooks.useDerived(it, "left.doubled"));
  await using both = await probe((hooks, it) => hooks.useSelector(it, sum));
  await using inspect = await probe<InspectState>((hooks, it) => hooks.useInspect(it));
  await using why = await probe<string>((hooks, it) => hooks.useExplain(it, "PRICE"));
  await using history = await probe((hooks, it) => hooks.useTimeTravel(it));
  await using status = await probe<RequirementStatus>((hooks, it) =>
    hooks.useRequirementStatus(it, "right.PRICE")
  );

  const written = system.facts.left.extra = { a: 1 };
  system.dispatch({ type: "add", by: 2 });
  system.facts.right.item = "gone";
  await system.settle();
  assertEquals([await doubled.shown(), await both.shown(), history.last()], [[4], [8], null]);
  assertStrictEquals(extra.last(), written);
  assertEquals([status.last().lastError?.name, inspect.last().isSettled], ["OutOfStock", true]);
  assertStringIncludes(why.last(), 'right.item = "gone"');

  system.facts.right.item = "for ever";
  await system.when(() => system.status("PRICE").isLoading);
  await rendered();
  assertEquals([status.last().isLoading, inspect.last().isWorking], [true, true]);
});

inEach("an optimistic update is kept or taken back, in the worker too", async (client) => {
  const server = gate<string>();
  using env = await wired({ module: editor, services: { save: server.call } });
  const { mirror, system, wire } = env;
  await using error = await editing(client, mirror, "SAVE");
  await using doc = await show(client, { use: (hooks) => hooks.useFact(mirror, "doc") });
  for (const field of ["a", "b"]) {
    error.mutate(() => mirror.facts.doc = { ...mirror.facts.doc, [field]: 1 });
    mirror.events.save(field);
    assertEquals((await doc.shown())[0][field], 1);
    await wire.drain();
  }
  server.reject("a", new Error("no"));
  server.resolve("b");
  await env.poll();
  assertEquals([await doc.shown(), system.facts.doc], [[{ b: 1 }], { b: 1 }]);
  assertEquals(error.last()?.message, "no");
});

inEach("a crash ends the spinner, and takes an optimistic update back", async (client) => {
  using env = await wired({ module: editor, services: { save: gate<string>().call } });
  const { mirror, wire } = env;
  await using error = await editing(client, mirror, "SAVE");
  await using likes = await show(client, { use: (hooks) => hooks.useFact(mirror, "likes") });
  await using status = await show<RequirementStatus>(client, {
    use: (hooks) => hooks.useRequirementStatus(mirror, "SAVE"),
  });
  error.mutate({ likes: 1 });
  mirror.events.save("like");
  await wire.drain();
  assertEquals([await likes.shown(), status.last().isLoading], [[1], true]);
  wire.page.dispatchEvent(new ErrorEvent("error", { message: "out of memory" }));
  assertEquals([await likes.shown(), status.last().isLoading], [[0], false]);
  assertError(error.last(), "WORKER_CRASHED", "out of memory");
});
