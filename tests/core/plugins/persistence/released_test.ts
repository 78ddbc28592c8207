// A tab that still runs the release before format 2, beside tabs of this code.
import { assertEquals } from "@std/assert";
import type * as core from "@setpoint/core";
import type * as plugins from "@setpoint/core/plugins";
import type * as queries from "@setpoint/core/query";
import { hasRelease, loadRelease } from "../../../support/release.ts";
import { KEY, test, type World } from "./outbox.ts";

const RELEASE = "e634128";
const ENTRIES = ["mod.ts", "core/plugins/mod.ts", "core/query/mod.ts"];
type Library = typeof core & typeof plugins & typeof queries;
const release = await hasRelease(RELEASE)
  ? await loadRelease<Library>(RELEASE, ENTRIES)
  : undefined;

function openOldTab(world: World, syncTabs: boolean) {
  const { createModule, createSystem, mutation, persistencePlugin, query, setOnline, t } = release!;
  const facts = {
    list: query((_: string) => ["old answer"]),
    add: mutation((input: unknown) => void world.received.push(input), { queue: () => "all" }),
    draft: t.string().default(""),
  };
  const errors: Error[] = [];
  const { storage, clock } = world;
  const plugin = persistencePlugin({ key: KEY, storage, syncTabs, onError: (e) => errors.push(e) });
  const module = createModule("app", { schema: { facts } });
  const system = createSystem({ module, clock, plugins: [plugin] });
  setOnline(system, false);
  system.start();
  return { system, facts: system.facts, errors, [Symbol.dispose]: system.destroy };
}

/** Tells every tab that the record has changed. */
async function announce(world: World): Promise<void> {
  await world.rest();
  const event = { key: KEY, newValue: world.storage.getItem(KEY), storageArea: world.storage };
  dispatchEvent(Object.assign(new Event("storage"), event));
  await world.rest();
}

for (const syncTabs of release ? [true, false] : []) {
  for (const first of ["old", "new"]) {
    test(`neither release loses the other's calls (${first} first, syncTabs: ${syncTabs})`, async (world) => {
      let tab = first === "new" ? world.open({ syncTabs }) : undefined;
      // After a reset the record has generations, which the old tab has to pass through.
      await tab?.store.reset();
      using old = openOldTab(world, syncTabs);
      old.facts.list.set("a", ["old answer"]);
      for (const round of [1, 2, 3]) {
        old.facts.add.send(`old ${round}`);
        await announce(world);
        tab ??= world.open({ syncTabs });
        tab.send(`new ${round}`);
        await announce(world);
      }
      old.facts.draft = "from the old tab";
      old.system.destroy();
      tab!.store.destroy();

      const next = world.open({ syncTabs, isOnline: true });
      assertEquals([next.facts.draft, next.facts.list.peek("a").data], ["from the old tab", [
        "old answer",
      ]]);
      await world.rest();
      assertEquals(world.received, ["old 1", "new 1", "old 2", "new 2", "old 3", "new 3"]);
      assertEquals([old.errors, tab!.errors, next.errors], [[], [], []]);
    });
  }
}
