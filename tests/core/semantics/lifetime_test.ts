import { assert, assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, harness, started, track } from "../../support/harness.ts";
import { claiming, counter, loading } from "../../support/modules.ts";

Deno.test("R10: settle() waits for a due pass, a run and its retries, with no limit", async () => {
  const { server, system, clock } = await loading({ retry: { attempts: 2, backoff: "linear" } });
  await server.calls[0].reply("user-1");
  system.facts.id = 2;
  assertEquals(system.isSettled, false);
  const settling = track(system.settle());
  await clock.advance(86_400_000);
  assertEquals(settling.state, "pending");
  await server.calls[1].fail();
  assertEquals(settling.state, "pending");
  await clock.advance(100);
  await server.calls[2].fail();
  assertEquals([settling.state, system.isSettled], ["resolved", true]);
});

Deno.test("R10: settle(ms) rejects at the limit and names what is busy", async () => {
  const { server, system, clock } = await loading();
  const [short, long] = [track(system.settle(50)), track(system.settle(500))];
  await clock.advance(49);
  assertEquals(short.state, "pending");
  await clock.advance(1);
  assertError(short.error, "TIMEOUT", "LOAD", "50");
  await server.calls[0].reply("user-1");
  assertEquals([long.state, clock.waits], ["resolved", []]);
});

Deno.test("R10: settle() does not hang on a system that is not running", async () => {
  using system = createSystem({ module: counter });
  system.facts.count = 1;
  const before = track(system.settle());
  await flush();
  assertEquals(before.state, "resolved");

  const { system: busy } = await loading();
  const pending = track(busy.settle());
  busy.stop();
  await flush();
  assertEquals(pending.state, "resolved");
});

Deno.test("R12: stop() cancels a run, and start() runs it again", async () => {
  const { server, system, clock } = await loading({ timeout: 100 });
  system.stop();
  assertEquals([server.aborted, system.facts.note, clock.waits], [[true], "idle", []]);
  await server.calls[0].reply("late");
  await started(system);
  assertEquals([server.inputs, system.facts.profile], [[1, 1], ""]);
});

Deno.test("R12: start() runs what is wanted by then, not what was wanted at stop()", async () => {
  const { server, system } = await loading();
  system.stop();
  system.facts.id = 2;
  await flush();
  assertEquals(server.inputs, [1]);
  await started(system);
  assertEquals(server.inputs, [1, 2]);
});

Deno.test("R12: stop() before the pass holds the work, and a quick restart runs it once", async () => {
  const { server, system } = await loading();
  system.facts.id = 2;
  system.stop();
  await flush();
  assertEquals(server.inputs, [1]);
  system.start();
  system.stop();
  system.start();
  await started(system);
  assertEquals(server.inputs, [1, 2]);
});

Deno.test("R12: a done requirement is not run again after a restart", async () => {
  let runs = 0;
  const module = createModule("m", {
    schema: { facts: {} },
    constraints: { c: { when: () => true, require: { type: "X" } } },
    resolvers: { r: { requirement: "X", resolve: () => void runs++ } },
  });
  using system = await started(createSystem({ module }));
  system.stop();
  await started(system);
  assertEquals(runs, 1);
});

Deno.test('R12: claimed and "never" runs finish after stop(), and are not doubled by start()', async () => {
  for (const restart of [false, true]) {
    for (const { server, system } of [await claiming(), await loading({ cancel: "never" })]) {
      system.stop();
      const settling = track(system.settle());
      if (restart) system.start();
      await flush();
      assertEquals(settling.state, "pending");
      await server.calls[0].reply("user-1");
      assertEquals(settling.state, "resolved");
      await started(system);
      assertEquals([system.facts.profile, server.aborted], ["user-1", [false]]);
    }
  }
});

Deno.test("R12: destroy() cancels every run and ends every wait", async () => {
  const { server, system, clock, errors } = await claiming({ timeout: 100 });
  let heard = 0;
  system.watch("profile", () => heard++);
  const settling = track(system.settle(1000));
  const waiting = track(system.when((facts) => facts.id === 9, { timeout: 1000 }));
  system.destroy();
  system.destroy();
  await server.calls[0].reply("late");
  assertEquals([server.aborted, system.facts.profile, heard], [[true], "", 0]);
  assertEquals([settling.state, clock.waits, errors, system.isRunning], [
    "resolved",
    [],
    [],
    false,
  ]);
  assertError(waiting.error, "DESTROYED", "destroyed");
});

Deno.test("R12: a destroyed system no longer follows another", async () => {
  using source = createSystem({ module: counter });
  let woken = 0;
  const module = createModule("m", {
    schema: { facts: {} },
    derive: { mirror: () => source.facts.count },
    effects: { e: { run: () => void (woken += source.facts.count) } },
  });
  const system = await started(createSystem({ module }));
  system.watch("mirror", () => woken++);
  system.destroy();
  source.facts.count = 1;
  await flush();
  assertEquals(woken, 0);
});

for (const method of ["stop", "destroy"] as const) {
  Deno.test(`R12: ${method}() from inside a resolver starts nothing more`, async () => {
    const { clock, errors, options } = harness();
    const seen: number[] = [];
    let halt = () => {};
    const module = createModule("m", {
      schema: { facts: { n: t.number().default(0) } },
      constraints: { c: { when: () => true, require: [1, 2].map((id) => ({ type: "X", id })) } },
      resolvers: {
        r: {
          requirement: "X",
          timeout: 100,
          resolve: ({ id }) => (seen.push(id), halt(), new Promise<void>(() => {})),
        },
      },
    });
    using system = createSystem({ module, ...options });
    halt = () => system[method]();
    await started(system);
    assertEquals([seen, errors, clock.waits], [[1], [], []]);
  });
}

Deno.test("R12: after destroy() the process exits by itself", async () => {
  const program = `
    import { createModule, createSystem, hasPassed, t } from "${
    import.meta.resolve("@setpoint/core")
  }";
    const hour = 3_600_000, later = Date.now() + hour;
    const needs = (type, more) => ({ when: () => true, require: { type }, ...more });
    const hang = () => new Promise(() => {});
    const module = createModule("m", {
      schema: { facts: { n: t.number() } },
      events: { tick() {} },
      constraints: {
        a: needs("SLOW"), b: needs("FAIL"), c: needs("BATCH"),
        d: needs("SLOW", { debounce: hour, require: { type: "SLOW", id: 1 } }),
        e: needs("SLOW", { when: () => hasPassed(later) }),
        f: needs("SLOW", { when: hang, async: true, timeout: hour }),
      },
      resolvers: {
        slow: { requirement: "SLOW", timeout: hour, cancel: "never", resolve: hang },
        fail: {
          requirement: "FAIL",
          retry: { attempts: 2, backoff: "linear", initialDelay: hour, maxDelay: hour },
          resolve: () => Promise.reject(0),
        },
        batch: { requirement: "BATCH", batch: { enabled: true, windowMs: hour }, resolveBatch: hang },
      },
    });
    const system = createSystem({ module, tickMs: hour });
    system.start();
    system.settle(hour);
    system.when(() => false, { timeout: hour }).catch(() => {});
    setTimeout(() => system.destroy());`;
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["eval", program],
    signal: AbortSignal.timeout(30_000),
  }).output();
  assert(success, new TextDecoder().decode(stderr));
});

Deno.test("R12: destroy() leaves no timer though a hook starts the system again", async () => {
  const { clock, options } = harness();
  const module = createModule("m", {
    schema: { facts: {} },
    hooks: { onStop: (system) => system.start() },
  });
  const system = await started(createSystem({ module, tickMs: 10, ...options }));
  system.destroy();
  assertEquals([system.isRunning, clock.waits], [false, []]);
});
