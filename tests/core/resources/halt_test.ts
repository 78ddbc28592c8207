import { assert, assertEquals, assertRejects } from "@std/assert";
import fc from "fast-check";
import { haltSystem, startSystem, type SystemConfig } from "@setpoint/core/resources";
import { SetpointError } from "../../../core/error.ts";
import { boom, codes, delay, never, recorder, throwBoom } from "./fixtures.ts";

Deno.test("halt runs for a start that returned nothing, and not for one that failed", async () => {
  const halted: string[] = [];
  const config = {
    quiet: { start() {}, halt: () => halted.push("quiet") },
    failed: { start: throwBoom, halt: () => halted.push("failed") },
    skipped: { dependencies: ["failed"], start() {}, halt: () => halted.push("skipped") },
    haltless: { dependencies: ["quiet"], start: () => 1 },
  };
  const { system } = await startSystem(config);
  assertEquals((await haltSystem(config, system)).errors.size, 0);
  assertEquals([system.haltless, halted], [1, ["quiet"]]);
});

Deno.test("a second halt waits for the first, and halts nothing again", async () => {
  const { log, resource } = recorder();
  const config = { db: resource("db"), api: resource("api", ["db"], { halt: delay }) };
  const { system } = await startSystem(config);
  haltSystem(config, system);
  await haltSystem(config, system);
  assertEquals(log, ["+db", "+api", "-api", "-db"]);
});

Deno.test("two systems from one config halt apart, and a copy halts by its entries", async () => {
  const { log, resource } = recorder();
  const config = { a: resource("a"), failed: resource("failed", [], { start: throwBoom }) };
  const [first, second] = [await startSystem(config), await startSystem(config)];
  await haltSystem(config, first.system);
  assertEquals(log, ["+a", "+a", "-a"]);
  await haltSystem(config, { ...second.system });
  assertEquals(log, ["+a", "+a", "-a", "-a"]);
});

Deno.test("a halt that throws or times out is recorded, and its dependencies still halt", async () => {
  for (const [startOptions, haltOptions] of [[{ timeout: 1 }, {}], [{}, { timeout: 1 }]]) {
    const { log, resource } = recorder();
    const config = {
      db: resource("db"),
      hung: resource("hung", ["db"], { halt: never }),
      broken: resource("broken", ["db"], { halt: throwBoom }),
    };
    const { system } = await startSystem(config, startOptions);
    const { errors } = await haltSystem(config, system, haltOptions);
    assertEquals(codes(errors), { hung: "RESOURCE_TIMEOUT", broken: "boom" });
    assertEquals(log.at(-1), "-db");
  }
});

Deno.test("await using halts everything, then throws if a halt failed", async () => {
  const { log, resource } = recorder();
  {
    await using _running = await startSystem({ a: resource("a") });
  }
  const error = await assertRejects(async () => {
    await using _running = await startSystem({
      b: resource("b"),
      c: resource("c", ["b"], { halt: throwBoom }),
    });
  }, SetpointError);
  assertEquals([error.code, error.cause], ["HALT_FAILED", new Map([["c", boom]])]);
  assertEquals(log, ["+a", "-a", "+b", "+c", "-b"]);
});

Deno.test("any graph keeps its order and its limit, and halts exactly what started", async () => {
  const node = fc.record({
    required: fc.array(fc.nat(), { maxLength: 2 }),
    optional: fc.array(fc.nat(), { maxLength: 2 }),
    ticks: fc.nat(30),
    fails: fc.constantFrom("never", "never", "never", "start", "halt"),
  });
  const limit = fc.constantFrom(1, 2, 3, Infinity);
  const graphs = fc.array(node, { maxLength: 12, size: "max" });
  const property = fc.asyncProperty(graphs, limit, async (nodes, concurrency) => {
    const up = new Set<string>();
    const started: string[] = [];
    const halted: string[] = [];
    const faults: string[] = [];
    let busy = 0;
    const work = async (ticks: number) => {
      if (++busy > concurrency) faults.push("too many at once");
      while (ticks--) await null;
      busy--;
    };
    const config: SystemConfig = {};
    const startable = new Set<string>();
    nodes.forEach(({ ticks, fails, ...links }, n) => {
      const id = `r${n}`;
      const earlier = (picks: number[]) => n ? picks.map((pick) => `r${pick % n}`) : [];
      const [required, optional] = [earlier(links.required), earlier(links.optional)];
      if (fails !== "start" && required.every((other) => startable.has(other))) startable.add(id);
      const check = () => {
        for (const other of [...required, ...optional]) {
          if (up.has(other) !== startable.has(other)) faults.push(`${id} ran without ${other}`);
        }
      };
      config[id] = {
        dependencies: { required, optional },
        async start() {
          check();
          await work(ticks);
          if (fails === "start") throw boom;
          up.add(id);
          started.push(id);
        },
        async halt() {
          await work(ticks);
          check();
          up.delete(id);
          halted.push(id);
          if (fails === "halt") throw boom;
        },
      };
    });

    const { system, topology } = await startSystem(config, { concurrency });
    await haltSystem(config, system);
    assertEquals(faults, []);
    assertEquals(started.toSorted(), [...startable].sort());
    assertEquals(halted.toSorted(), started.toSorted());
    if (concurrency > 1) return;
    assertEquals(started, topology.startupOrder.filter((id) => startable.has(id)));
    assertEquals(halted, started.toReversed());
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

Deno.test("a resource that waits for its dependencies holds no place under the limit", async () => {
  const { log, resource } = recorder();
  const gate = Promise.withResolvers<void>();
  const starting = startSystem({
    slow: resource("slow", [], { start: () => gate.promise }),
    quick: resource("quick"),
    held: resource("held", ["slow"]),
    free: resource("free", ["quick"]),
  }, { concurrency: 2 });
  await delay();
  assert(log.includes("+free"));
  gate.resolve();
  await starting;
});
