import { assertEquals, assertStrictEquals } from "@std/assert";
import { createSystem } from "@setpoint/core";
import { assertError, only, started } from "../../../support/harness.ts";
import { guarded } from "../../../support/modules.ts";
import { Server } from "../../../support/server.ts";
import { KEY, MemoryStorage, open, persisted, record } from "./support.ts";

/** Tabs have a cache of `localStorage` each, so a race is staged with a storage for each. */
function openTab(text?: string) {
  const storage = new MemoryStorage(text);
  return { storage, ...open(storage, { syncTabs: true }) };
}

/** Tells a tab of a write. One that `lost` came before the tab's own, and never shows in its cache. */
function deliver(storage: MemoryStorage, newValue: string | null | undefined, lost = false): void {
  if (!newValue) storage.items.delete(KEY);
  else if (!lost) storage.items.set(KEY, newValue);
  dispatchEvent(Object.assign(new Event("storage"), { key: KEY, newValue, storageArea: storage }));
}

Deno.test("syncTabs: another tab's change is applied, with no echo", async () => {
  using a = openTab();
  using b = openTab();
  a.facts.data = { rows: [] };
  await a.plugin.flush();
  deliver(b.storage, a.storage.text);
  const { data } = b.facts;
  a.facts.count = 1;
  await a.plugin.flush();
  deliver(b.storage, a.storage.text);
  await b.plugin.flush();
  assertEquals([b.facts.count, data, b.storage.writes], [1, { rows: [] }, []]);
  assertStrictEquals(b.facts.data, data, "a fact that did not change is left alone");
});

Deno.test("syncTabs: a change that is not saved yet outlasts another tab's save", async () => {
  using a = openTab();
  using b = openTab();
  Object.assign(a.facts, { count: 1, label: "a" });
  b.facts.label = "b";
  await a.plugin.flush();
  deliver(b.storage, a.storage.text);
  await b.clock.advance(100);
  deliver(a.storage, b.storage.text);
  for (const { facts } of [a, b]) assertEquals([facts.count, facts.label], [1, "b"]);
});

Deno.test("syncTabs: when saves cross, either tab alone puts back what was lost", async () => {
  for (const survivor of ["loser", "winner"] as const) {
    using loser = openTab();
    using winner = openTab();
    loser.facts.count = 1;
    winner.facts.label = "b";
    await Promise.all([loser.plugin.flush(), winner.plugin.flush()]);
    if (survivor === "loser") deliver(loser.storage, winner.storage.text);
    else deliver(winner.storage, loser.storage.text, true);
    const { facts, storage } = { loser, winner }[survivor];
    assertEquals([facts.count, facts.label, storage.facts], [1, "b", { count: 1, label: "b" }]);
  }
});

Deno.test("syncTabs: what was removed or replaced on purpose is not put back", async () => {
  using fresh = openTab();
  fresh.facts.count = 1;
  await fresh.plugin.flush();
  const replacements = [
    (tab: typeof fresh) => [null, fresh.storage.text].forEach((text) => deliver(tab.storage, text)),
    (tab: typeof fresh) => deliver(tab.storage, record({ count: 1, label: "" })),
    (tab: typeof fresh) =>
      tab.clock.advance(10_000).then(() => deliver(tab.storage, fresh.storage.text)),
  ];
  for (const replace of replacements) {
    using tab = openTab();
    tab.facts.label = "private";
    await tab.plugin.flush();
    await replace(tab);
    assertEquals([tab.facts.count, tab.facts.label, tab.storage.writes.length], [1, "", 1]);
  }
});

Deno.test("syncTabs: what another tab wrote is checked like any stored text", async () => {
  using tab = openTab();
  deliver(tab.storage, record({ count: "five", label: "a" }));
  assertError(only(tab.errors), "INVALID_STORED_FACT", "count");
  deliver(tab.storage, record({ count: 5 }, 1));
  tab.facts.count++;
  await tab.plugin.flush();
  assertError(only(tab.errors.slice(1)), "NEWER_VERSION");
  assertEquals([tab.facts.count, tab.facts.label, tab.storage.writes], [1, "a", []]);
});

Deno.test("syncTabs: another tab's first save does not undo a claim", async () => {
  const storage = new MemoryStorage();
  const { options } = persisted(storage, { syncTabs: true });
  using system = await started(
    createSystem({ module: guarded(new Server()), initialFacts: { id: 1 }, ...options }),
  );
  deliver(storage, record({ id: 1, loading: false, problem: "theirs" }));
  assertEquals([system.facts.loading, system.facts.problem], [true, "theirs"]);
});

Deno.test("syncTabs: systems of one page follow each other, and only with the option", async () => {
  const storage = new MemoryStorage();
  using a = open(storage, { syncTabs: true });
  using b = open(storage, { syncTabs: true });
  using c = open(storage);
  a.facts.count = 1;
  await a.plugin.flush();
  deliver(storage, storage.text);
  assertEquals([b.facts.count, c.facts.count, storage.writes], [1, 0, [KEY]]);
});

Deno.test("a notice that cannot be sent does not fail the save", async () => {
  const { BroadcastChannel } = globalThis;
  let posts = 0;
  class BrokenChannel {
    close() {}
    postMessage() {
      posts++;
      throw new TypeError("closed");
    }
  }
  const document = Object.assign(new EventTarget(), { visibilityState: "visible" });
  Object.assign(globalThis, { document, BroadcastChannel: BrokenChannel });
  try {
    let saves = 0;
    using tab = open(new MemoryStorage(), { onSave: () => saves++ });
    tab.facts.count = 1;
    await tab.plugin.flush();
    assertEquals([posts, saves, tab.errors], [1, 1, []]);
  } finally {
    Object.assign(globalThis, { BroadcastChannel });
    Reflect.deleteProperty(globalThis, "document");
  }
});
