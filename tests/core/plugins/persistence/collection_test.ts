import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { createSystem } from "@setpoint/core";
import type { PersistenceOptions } from "@setpoint/core/plugins";
import { assertError, only } from "../../../support/harness.ts";
import { listed, people, usersOf } from "../../collection/people.ts";
import { KEY, MemoryStorage, persisted, SlowStorage } from "./support.ts";

function open<S extends PersistenceOptions["storage"]>(storage: S, syncTabs = false) {
  const env = persisted(storage, { syncTabs });
  const system = createSystem({ module: people, ...env.options });
  return { ...env, storage, system, users: system.facts.users, [Symbol.dispose]: system.destroy };
}

async function saved(...names: string[]): Promise<string> {
  using first = open(new MemoryStorage());
  first.users.replace(usersOf(...names));
  await first.plugin.flush();
  return first.storage.text!;
}

/** Tells a tab of a write. One that `lost` came before the tab's own, and never shows in its cache. */
function deliver(storage: MemoryStorage, newValue: string | undefined, lost = false): void {
  if (!lost) storage.items.set(KEY, newValue!);
  dispatchEvent(Object.assign(new Event("storage"), { key: KEY, newValue, storageArea: storage }));
}

Deno.test("a collection comes back in order, after a change of one entry or of the order", async () => {
  const storage = new MemoryStorage(await saved("Ada", "Bo"));
  using page = open(storage);
  const reloaded = () => {
    using next = open(new MemoryStorage(storage.text));
    return listed(next.users);
  };
  page.users.set(1, { name: "Al" });
  await page.clock.advance(100);
  assertEquals(reloaded(), "1:Al 2:Bo");
  page.users.replace([...page.users].reverse());
  await page.clock.advance(100);
  assertEquals([reloaded(), storage.writes.length], ["2:Bo 1:Al", 2]);
});

Deno.test("two tabs that change different entries keep both, synced or not", async () => {
  for (const syncTabs of [true, false]) {
    const text = await saved("Ada", "Bo", "Cy", "Di");
    using a = open(new MemoryStorage(text), syncTabs);
    using b = open(new MemoryStorage(text), syncTabs);
    const untouched = b.users.get(4);
    a.users.set(1, { name: "Al" }).set(5, { name: "Ed" }).delete(3);
    b.users.set(2, { name: "Bea" }).set(6, { name: "Flo" });
    await a.plugin.flush();
    deliver(b.storage, a.storage.text);
    await b.plugin.flush();
    deliver(a.storage, b.storage.text);
    b.users.set(6, { name: "Fay" });
    await b.plugin.flush();
    deliver(a.storage, b.storage.text);
    using next = open(new MemoryStorage(b.storage.text));
    for (const tab of syncTabs ? [a, b, next] : [next]) {
      assertEquals(listed(tab.users), "1:Al 2:Bea 4:Di 5:Ed 6:Fay");
    }
    assertStrictEquals(b.users.get(4), untouched);
  }
});

Deno.test("when saves cross, either tab alone puts back the entries that were lost", async () => {
  for (const survivor of ["loser", "winner"] as const) {
    const text = await saved("Ada", "Bo", "Cy");
    using loser = open(new MemoryStorage(text), true);
    using winner = open(new MemoryStorage(text), true);
    loser.users.set(1, { name: "Al" }).delete(3);
    winner.users.set(2, { name: "Bea" });
    await Promise.all([loser.plugin.flush(), winner.plugin.flush()]);
    const [tab, other] = survivor === "loser" ? [loser, winner] : [winner, loser];
    deliver(tab.storage, other.storage.text, survivor === "winner");
    await tab.plugin.flush();
    using next = open(new MemoryStorage(tab.storage.text));
    assertEquals([listed(tab.users), listed(next.users)], ["1:Al 2:Bea", "1:Al 2:Bea"]);
  }
});

Deno.test("writes during a slow load win by entry, and clear() wins over all", async () => {
  const cases: [(page: ReturnType<typeof open>) => unknown, string][] = [
    [({ users }) => users.set(3, { name: "Cy" }).delete(1), "2:Bo 3:Cy"],
    [({ system }) => system.events.forget(false), ""],
    [({ system }) => assertThrows(() => system.events.forget(true)), "1:Ada 2:Bo"],
  ];
  for (const [write, expected] of cases) {
    const disk = new MemoryStorage(await saved("Ada", "Bo"));
    using page = open(new SlowStorage(disk));
    write(page);
    await page.storage.answerAll();
    using next = open(new MemoryStorage(disk.text));
    assertEquals([listed(page.users), listed(next.users)], [expected, expected]);
  }
});

Deno.test("a stored entry that does not fit is reported and kept aside, and the others load", async () => {
  using page = open(new MemoryStorage((await saved("Ada", "Bo")).replace('"Ada"', "7")));
  await page.plugin.flush();
  assertError(only(page.errors), "INVALID_STORED_FACT", '"users"', "at key 1");
  assertEquals([listed(page.users), page.storage.asides.length], ["2:Bo", 1]);
});
