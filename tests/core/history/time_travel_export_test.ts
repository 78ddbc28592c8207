import { assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertFails, started } from "../../support/harness.ts";
import { loader } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

const debug = { timeTravel: true };
const diary = createModule("diary", {
  schema: { facts: { entry: t.string().default("first"), at: t.date() } },
});

/** The export of a history of three snapshots, standing on the second. */
async function exported(): Promise<string> {
  using system = await started(createSystem({ module: diary, debug }));
  for (const [i, entry] of ["second", "third"].entries()) {
    Object.assign(system.facts, { entry, at: new Date(i) });
    await flush();
  }
  system.debug!.goBack();
  return system.debug!.export();
}

Deno.test("an imported history has the same snapshots and position, with Dates intact", async () => {
  using system = await started(createSystem({ module: diary, debug }));
  const history = system.debug!;
  history.import(await exported());
  await flush();
  assertEquals([{ ...system.facts }, history.currentIndex], [
    { entry: "second", at: new Date(0) },
    1,
  ]);
  history.goForward();
  assertEquals({ ...system.facts }, { entry: "third", at: new Date(1) });
  history.goTo(0);
  assertEquals(system.getSnapshot().facts, { entry: "first" });
  history.goForward(2);
  system.facts.entry = "fourth";
  await flush();
  assertEquals(history.snapshots.map(({ id }) => id), [0, 1, 2, 3]);
});

Deno.test("a byte-order mark, CRLF and other indentation read like the clean text", async () => {
  const text = await exported();
  using system = await started(createSystem({ module: diary, debug }));
  system.debug!.import(
    "\uFEFF" + JSON.stringify(JSON.parse(text), null, "\t").replaceAll("\n", "\r\n"),
  );
  assertEquals(system.debug!.export(), text);
});

const REFUSALS = /^(UNREADABLE_TEXT|NEWER_FORMAT|INVALID_(FACT|HISTORY|SNAPSHOT))$/;

Deno.test("bad text is refused with its cause, and the system and its history are unchanged", async () => {
  const text = await exported();
  using system = await started(createSystem({ module: diary, debug, validate: false }));
  const before = system.debug!.export();
  const refuses = (bad: unknown, ...names: string[]) =>
    assertFails(() => system.debug!.import(bad as string), REFUSALS, ...names);
  for (let length = 0; length < text.length; length += 7) refuses(text.slice(0, length));
  for (const bad of [undefined, 5, "null", "[]", "{}", '{"version":1}']) refuses(bad);
  refuses(text.replace('"third"', "3"), "entry");
  refuses(text.replaceAll('"entry"', '"ghost"'), "ghost");
  refuses(text.replaceAll('"entry"', '"__proto__"'), "__proto__");
  refuses(text.replace(/"version":1/, '"version":42'), "42");
  await flush();
  assertEquals([system.facts.entry, system.debug!.export()], ["first", before]);
});

Deno.test("with any one value replaced, a history is refused or still works", async () => {
  const text = await exported();
  for (const { 0: token, index } of text.matchAll(/\d+|"[^"]*"(?!:)|\[\]|\{\}/g)) {
    for (const junk of ["null", "-1", "99", "0.5", '"x"', "[]", "{}"]) {
      using system = createSystem({ module: diary, debug });
      const load = () =>
        system.debug!.import(text.slice(0, index) + junk + text.slice(index + token.length));
      try {
        load();
      } catch {
        assertFails(load, REFUSALS);
        assertEquals(system.getSnapshot().facts, { entry: "first" });
        continue;
      }
      for (const { id } of system.debug!.snapshots) system.debug!.goTo(id);
      system.restore(system.getSnapshot());
    }
  }
});

Deno.test("an import opens whole, even past maxSnapshots, and starts no runs", async () => {
  const server = new Server<number, string>();
  using from = await started(createSystem({ module: loader(new Server()), debug }));
  for (const id of [1, 2, 3]) {
    from.facts.id = id;
    await flush();
  }
  using to = await started(
    createSystem({ module: loader(server), debug: { ...debug, maxSnapshots: 2 } }),
  );
  to.debug!.import(from.debug!.export());
  await flush();
  assertEquals([to.facts.id, to.debug!.snapshots.length, server.inputs], [3, 4, []]);
});

Deno.test("a history in format 1 opens whole", async () => {
  const text = await Deno.readTextFile(new URL("../../fixtures/history_v1.json", import.meta.url));
  using system = createSystem({ module: diary, debug });
  system.debug!.import(text);
  assertEquals([system.debug!.currentIndex, system.debug!.snapshots.map(({ facts }) => facts)], [
    1,
    [
      { entry: "first" },
      { entry: "second", at: new Date(0) },
      { entry: "third", at: new Date(1) },
    ],
  ]);
});
