import { assertEquals, assertNotEquals } from "@std/assert";
import { createModule, createSystem, parseSnapshot, serializeSnapshot, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertFails, harness } from "../../support/harness.ts";
import { counter, loading } from "../../support/modules.ts";

Deno.test("a snapshot is of its moment, and restore() merges it as one change", () => {
  using system = createSystem({ module: counter });
  const snapshot = system.getSnapshot();
  Object.assign(system.facts, { count: 1, label: "x" });
  assertEquals(snapshot, { version: 1, facts: { count: 0, label: "" } });
  system.restore({ version: 1, facts: { count: 2 } });
  assertEquals({ ...system.facts }, { count: 2, label: "x" });
  let heard = 0;
  system.subscribe(["count", "label"], () => heard++);
  system.restore(snapshot);
  assertEquals([{ ...system.facts }, heard], [snapshot.facts, 1]);
});

Deno.test("facts survive a trip through text into another system", () => {
  const module = createModule("m", {
    schema: {
      facts: {
        at: t.date(),
        big: t.bigint(),
        tags: t.object<Set<string>>(),
        maybe: t.string().optional(),
      },
    },
  });
  const initialFacts = { at: new Date(5), big: 2n ** 70n, tags: new Set(["a"]), maybe: undefined };
  using from = createSystem({ module, initialFacts });
  using to = createSystem({ module, initialFacts: { maybe: "cleared by the snapshot" } });
  to.restore(parseSnapshot(serializeSnapshot(from.getSnapshot())));
  assertEquals<unknown>({ ...to.facts }, initialFacts);
});

Deno.test("restore() is an ordinary write: it cancels and starts runs", async () => {
  const { server, system } = await loading();
  system.restore({ version: 1, facts: { id: 2 } });
  await flush();
  assertEquals([server.inputs, server.aborted], [[1, 2], [true, false]]);
});

const plan = createModule("plan", {
  schema: { facts: { seats: t.number().default(1), secret: t.string().default("s") } },
  derive: { price: (facts) => facts.seats * 10, team: (facts) => facts.seats > 5 },
});

Deno.test("a distributable snapshot has derivations, and only the facts that are listed", () => {
  const { clock, options } = harness();
  using system = createSystem({ module: plan, ...options });
  const plain = system.getDistributableSnapshot();
  assertEquals([plain.data, plain.createdAt, plain.expiresAt], [
    { price: 10, team: false },
    clock.now(),
    undefined,
  ]);
  assertEquals(system.getDistributableSnapshot({ excludeDerivations: ["team"] }).data, {
    price: 10,
  });
  const { data, expiresAt, metadata } = system.getDistributableSnapshot({
    includeDerivations: ["team"],
    includeFacts: ["seats"],
    ttlSeconds: 60,
    metadata: { region: "eu" },
  });
  assertEquals([data, expiresAt, metadata], [{ team: false, seats: 1 }, clock.now() + 60_000, {
    region: "eu",
  }]);
  for (const option of ["includeDerivations", "excludeDerivations", "includeFacts"]) {
    assertFails(
      () => system.getDistributableSnapshot({ [option]: ["ghost"] }),
      "UNKNOWN_NAME",
      "ghost",
    );
  }
  assertFails(
    () => system.getDistributableSnapshot({ includeDerivations: ["secret" as never] }),
    "UNKNOWN_NAME",
    "secret",
  );
});

Deno.test("a distributable snapshot's version depends on its data alone", async () => {
  const { clock, options } = harness();
  using system = createSystem({ module: plan, ...options });
  const { version } = system.getDistributableSnapshot();
  await clock.advance(5);
  system.facts.secret = "other";
  const reordered = system.getDistributableSnapshot({
    includeDerivations: ["team", "price"],
    ttlSeconds: 1,
  });
  assertEquals(reordered.version, version);
  system.facts.seats = 2;
  assertNotEquals(system.getDistributableSnapshot().version, version);
});

Deno.test("watchDistributableSnapshot() calls back when the data changes", () => {
  using system = createSystem({ modules: { plan } });
  const seen: unknown[] = [];
  const stop = system.watchDistributableSnapshot(
    { includeDerivations: ["plan.team"] },
    ({ data }) => seen.push(data),
  );
  for (const seats of [2, 6, 7]) system.facts.plan.seats = seats;
  stop();
  system.facts.plan.seats = 1;
  assertEquals(seen, [{ "plan.team": true }]);
});
