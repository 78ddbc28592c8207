import { assert, assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertFails, harness, only, started } from "../../support/harness.ts";
import { loading, type Policy } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

const schema = { facts: { on: t.boolean().default(true) } };
const constraints = { c: { when: (facts: { on: boolean }) => facts.on, require: { type: "X" } } };

Deno.test("the first resolver that matches, by type or predicate, gets the requirement", async () => {
  const seen: string[] = [];
  const record = (name: string) => (req: { type: string }) => void seen.push(`${name} ${req.type}`);
  const module = createModule("m", {
    schema,
    constraints: {
      c: { when: () => true, require: [{ type: "A", vip: true }, { type: "A" }, { type: "B" }] },
    },
    resolvers: {
      vip: { requirement: (req) => req.vip === true, resolve: record("vip") },
      typed: { requirement: "A", resolve: record("typed") },
      shadowed: { requirement: "A", resolve: record("shadowed") },
      rest: { requirement: () => true, resolve: record("rest") },
    },
  });
  using _system = await started(createSystem({ module }));
  assertEquals(seen, ["vip A", "typed A", "rest B"]);
});

Deno.test("context: has derivations and services, which createSystem must be given", async () => {
  const log: string[] = [];
  const module = createModule("m", {
    schema: {
      ...schema,
      services: { log: t.object<string[]>() },
      derivations: { word: t.string() },
    },
    derive: { word: (facts) => facts.on ? "on" : "off" },
    constraints,
    resolvers: {
      r: { requirement: "X", resolve: (_, c) => void c.services.log.push(c.derive.word) },
    },
  });
  using _system = await started(createSystem({ module, services: { log } }));
  assertEquals(log, ["on"]);
  assertFails(() => createSystem({ module } as never), "INVALID_SERVICE", "log");
});

Deno.test("context: a write that breaks the schema fails the run", async () => {
  const { errors, options } = harness();
  const module = createModule("m", {
    schema,
    constraints,
    resolvers: { r: { requirement: "X", resolve: (_, c) => void (c.facts.on = 1 as never) } },
  });
  using system = await started(createSystem({ module, ...options }));
  assertEquals([only(errors).source, system.facts.on], ["resolver", true]);
});

Deno.test("idempotencyKey: lasts through attempts, retry() and a restart, and no longer", async () => {
  const server = new Server<[key: string, attempt: number]>();
  const { clock, options } = harness();
  const module = createModule("m", {
    schema,
    constraints,
    resolvers: {
      r: {
        requirement: "X",
        retry: { attempts: 2 },
        resolve: (_, { idempotencyKey, attempt }) => server.ask([idempotencyKey, attempt]),
      },
    },
  });
  using system = await started(createSystem({ module, ...options }));
  await server.calls[0].fail();
  await clock.advance(1000);
  await server.calls[1].fail();
  system.retry();
  await flush();
  system.stop();
  await started(system);
  const [[key]] = server.inputs;
  assertEquals(server.inputs, [[key, 1], [key, 2], [key, 1], [key, 1]]);

  for (const on of [false, true]) {
    system.facts.on = on;
    await flush();
  }
  using _other = await started(createSystem({ module }));
  assertEquals(new Set(server.inputs.map(([key]) => key)).size, 3);
});

Deno.test("idempotencyKey: a guarded payment that failed is retried with the same key", async () => {
  const server = new Server<string>();
  const module = createModule("m", {
    schema,
    constraints,
    resolvers: {
      r: {
        requirement: "X",
        resolve: (_, c) => (c.facts.on = false, server.ask(c.idempotencyKey)),
      },
    },
  });
  using system = await started(createSystem({ module, ...harness().options }));
  await server.calls[0].fail();
  system.retry();
  await flush();
  assertEquals(server.inputs[1], server.inputs[0]);

  await server.calls[1].reply();
  system.facts.on = true;
  await flush();
  assertEquals(new Set(server.inputs).size, 2, "the next payment has a key of its own");
});

/** The waits between the attempts of a run that always fails. */
async function waitsOf(retry: Policy["retry"]): Promise<number[]> {
  const { server, clock, errors } = await loading({ retry });
  const waits = [];
  for (const call of server.calls) {
    await call.fail();
    if (errors.length) break;
    waits.push(clock.waits[0] ?? 0);
    await clock.advance(waits.at(-1)!);
  }
  assertEquals([errors.length, server.calls.length], [1, waits.length + 1]);
  return waits;
}

Deno.test("retry: attempts are counted in total, and the backoff sets the waits", async () => {
  assertEquals(await waitsOf(undefined), []);
  assertEquals(await waitsOf({ attempts: 1 }), []);
  assertEquals(await waitsOf({ attempts: 3 }), [100, 100]);
  assertEquals(await waitsOf({ attempts: 4, backoff: "linear", initialDelay: 10 }), [10, 20, 30]);
  const backoff = "exponential";
  assertEquals(await waitsOf({ attempts: 4, backoff }), [100, 200, 400]);
  assertEquals(await waitsOf({ attempts: 4, backoff, maxDelay: 250 }), [100, 200, 250]);
  assertEquals((await waitsOf({ attempts: 12, backoff })).at(-1), 30_000);
});

Deno.test("retry: jitter spreads the waits, within maxDelay", async () => {
  const waits = await waitsOf({ attempts: 30, backoff: "linear", maxDelay: 100, jitter: true });
  assert(new Set(waits).size > 5 && waits.every((ms) => ms >= 0 && ms <= 100), `${waits}`);
});

Deno.test("retry: shouldRetry sees the error and the attempt, and can end the run", async () => {
  const seen: string[] = [];
  const shouldRetry = (error: unknown, attempt: number) =>
    seen.push(`${(error as Error).message} ${attempt}`) < 2;
  assertEquals((await waitsOf({ attempts: 9, shouldRetry })).length, 1);
  assertEquals(seen, ["server down 1", "server down 2"]);
});

Deno.test("retry: endless attempts with no delay still let timers run", async () => {
  let attempts = 0;
  const module = createModule("m", {
    schema,
    constraints,
    resolvers: {
      r: {
        requirement: "X",
        retry: { attempts: Infinity, initialDelay: 0 },
        resolve: () => ++attempts < 20_000 ? Promise.reject(0) : undefined,
      },
    },
  });
  using _system = await started(createSystem({ module, errorBoundary: harness().errorBoundary }));
  assert(attempts <= 1001, `${attempts} attempts in one turn`);
});

async function queue(concurrency: number, ids: number[]) {
  const server = new Server<number>();
  const env = harness();
  const each = (list: "ids" | "urgent", priority: number) => ({
    when: () => true,
    require: (facts: Record<typeof list, number[]>) => facts[list].map((id) => ({ type: "X", id })),
    priority,
  });
  const module = createModule("m", {
    schema: { facts: { ids: t.array<number>(), urgent: t.array<number>().default(() => []) } },
    constraints: { normal: each("ids", 0), urgent: each("urgent", 5) },
    resolvers: {
      r: {
        requirement: "X",
        concurrency,
        timeout: 100,
        resolve: (r, c) => server.ask(r.id, c.signal),
      },
    },
  });
  const system = await started(createSystem({ module, initialFacts: { ids }, ...env.options }));
  return { server, system, ...env };
}

Deno.test("concurrency: the rest wait, by priority and then in order", async () => {
  const { server, system } = await queue(2, [1, 2, 3, 4]);
  const { pending, inflight } = system.status("X");
  assertEquals([server.inputs, pending, inflight], [[1, 2], 2, 2]);
  system.facts.urgent = [8, 9];
  await flush();
  for (const call of server.calls) await call.reply();
  assertEquals([server.inputs, system.isSettled], [[1, 2, 8, 9, 3, 4], true]);
});

Deno.test("concurrency: failing, timing out and being cancelled each free a place", async () => {
  const { server, system, clock, errors } = await queue(1, [1, 2, 3, 4, 5]);
  await server.calls[0].fail();
  await clock.advance(100);
  assertEquals([server.inputs, errors.length], [[1, 2, 3], 2], "waiting is not timed");
  system.facts.ids = [5];
  await flush();
  assertEquals(server.inputs, [1, 2, 3, 5]);
});

Deno.test("concurrency: a late answer frees no second place", async () => {
  const { server, system } = await queue(1, [1, 2, 3]);
  system.facts.ids = [2, 3];
  await flush();
  await server.calls[0].reply();
  assertEquals(server.inputs, [1, 2]);
});

Deno.test("concurrency: stop() starts nothing from the queue, and start() loses nothing", async () => {
  const { server, system } = await queue(1, [1, 2]);
  system.stop();
  await flush();
  assertEquals([server.inputs, system.isSettled], [[1], true]);
  await started(system);
  for (const call of server.calls) await call.reply();
  assertEquals(server.inputs.slice(1).sort(), [1, 2]);
});

Deno.test("concurrency: a long queue of synchronous runs does not overflow the stack", async () => {
  let runs = 0;
  const { errors, errorBoundary } = harness();
  const require = Array.from({ length: 30_000 }, (_, id) => ({ type: "X", id }));
  const module = createModule("m", {
    schema,
    constraints: { c: { when: () => true, require } },
    resolvers: { r: { requirement: "X", concurrency: 1, resolve: () => void runs++ } },
  });
  using system = await started(createSystem({ module, errorBoundary }));
  await system.settle();
  assertEquals([runs, errors], [30_000, []]);
});
