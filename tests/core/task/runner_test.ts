import { assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { createStore, withConstraints } from "@setpoint/core";
import { runtimeOf } from "../../../core/store/mod.ts";
import { type Outcome, taskRunnerFor, type TaskSpec } from "../../../core/task/mod.ts";
import { flush } from "../../support/clock.ts";
import { assertError, harness, only, started, track } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

type Context = { signal: AbortSignal; attempt: number; idempotencyKey: string; services: object };

for (
  const [host, features] of [["a bare store", []], ["constraints", [withConstraints]]] as const
) {
  const setUp = async (spec: TaskSpec = {}) => {
    const { clock, errors, options } = harness();
    const store = await started(createStore({ ...options, features }));
    const server = new Server<unknown, unknown>();
    const contexts: Context[] = [];
    const outcomes: Outcome[] = [];
    const retries: unknown[] = [];
    const runner = taskRunnerFor(runtimeOf(store), undefined, "load", {
      ...spec,
      resolve({ id }, context: Context) {
        contexts.push(context);
        return server.ask(id, context.signal);
      },
    });
    const run = (id: number) =>
      runner({ id }, (outcome) => outcomes.push(outcome), () => false, () => retries.push(id));
    return { clock, errors, store, server, contexts, outcomes, retries, run };
  };

  Deno.test(`${host}: a task starts in a microtask, and holds up settle()`, async () => {
    const { store, server, outcomes, run } = await setUp();
    run(1);
    run(2)();
    const settling = track(store.settle());
    assertEquals([server.inputs, store.isSettled], [[], false]);
    await flush();
    assertEquals([server.inputs, settling.state], [[1], "pending"]);
    await server.calls[0].reply("one");
    assertEquals([outcomes, settling.state], [[{ value: "one" }], "resolved"]);
  });

  Deno.test(`${host}: attempts back off under one key, and the last failure is reported`, async () => {
    const { clock, errors, server, contexts, outcomes, retries, run } = await setUp({
      retry: { attempts: 3, backoff: "exponential" },
    });
    const error = new Error("down");
    run(1);
    await flush();
    for (const ms of [100, 200]) {
      await server.calls.at(-1)!.fail();
      assertEquals(clock.waits, [ms]);
      await clock.advance(ms);
    }
    await server.calls[2].fail(error);
    assertEquals([contexts.map((each) => each.attempt), retries], [[1, 2, 3], [1, 1]]);
    assertMatch(only([...new Set(contexts.map((each) => each.idempotencyKey))]), /^[\da-f]{32}$/);
    assertEquals(outcomes, [{ error }]);
    assertError(only(errors), "USER_CODE_FAILED", 'The resolver "load" failed: down');
    run(1);
    await flush();
    assertNotEquals(contexts[3].idempotencyKey, contexts[0].idempotencyKey);
  });

  Deno.test(`${host}: a timeout aborts one attempt, whose late answer is ignored`, async () => {
    const { clock, server, outcomes, run } = await setUp({ timeout: 50, retry: { attempts: 2 } });
    run(1);
    await clock.advance(150);
    assertError(server.calls[0].signal!.reason, "TIMEOUT", '"load"', "50 ms");
    await server.calls[0].reply("late");
    await server.calls[1].reply("second");
    assertEquals([outcomes, clock.waits], [[{ value: "second" }], []]);
  });

  Deno.test(`${host}: withdrawing aborts a task, unless it is "never"`, async () => {
    for (const cancel of [undefined, "never"] as const) {
      const { store, server, outcomes, run } = await setUp({ cancel });
      const withdraw = run(1);
      await flush();
      withdraw();
      await flush();
      assertEquals([server.aborted, store.isSettled], [[!cancel], !cancel]);
      await server.calls[0].reply("late");
      assertEquals([outcomes, store.isSettled], [[], true]);
    }
  });

  Deno.test(`${host}: tasks wait in order for concurrency and rateLimit`, async () => {
    const { clock, server, run } = await setUp({
      concurrency: 1,
      rateLimit: { runs: 2, perMs: 1000 },
    });
    const withdrawals = [1, 2, 3, 4].map(run);
    await flush();
    assertEquals(server.inputs, [1]);
    await server.calls[0].reply(1);
    await server.calls[1].reply(2);
    assertEquals([server.inputs, clock.waits], [[1, 2], [1000]]);
    await clock.advance(1000);
    assertEquals(server.inputs, [1, 2, 3]);
    withdrawals[3]();
    await server.calls[2].reply(3);
    assertEquals([server.inputs, clock.waits], [[1, 2, 3], []]);
  });

  Deno.test(`${host}: destroy() ends every task with an error, and leaves no timer`, async () => {
    const { clock, store, server, outcomes, run } = await setUp({
      cancel: "never",
      concurrency: 1,
      timeout: 50,
    });
    run(1);
    run(2);
    await flush();
    store.destroy();
    await flush();
    assertEquals([server.aborted, clock.waits, outcomes.length], [[true], [], 2]);
    for (const outcome of outcomes) assertError((outcome as { error: unknown }).error, "DESTROYED");
  });
}
