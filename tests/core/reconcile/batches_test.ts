import { assertEquals, assertStrictEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, harness, only, started } from "../../support/harness.ts";
import type { Policy } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

type Results = { success: boolean; error?: Error }[];
type Context = { facts: { note: string }; signal: AbortSignal };
type Options = Policy & { windowMs?: number; maxSize?: number; concurrency?: number };

async function batching(
  method: "resolveBatch" | "resolveBatchWithResults",
  { windowMs, maxSize, ...policy }: Options = {},
) {
  const server = new Server<number[], Results>();
  const env = harness();
  async function send(reqs: { id: number }[], { facts, signal }: Context) {
    facts.note = "asking";
    const results = await server.ask(reqs.map(({ id }) => id), signal);
    facts.note = "answered";
    return results;
  }
  const module = createModule("m", {
    schema: {
      facts: { ids: t.array<number>().default(() => []), note: t.string().default("idle") },
      requirements: { STOCK: { id: t.number() } },
    },
    constraints: {
      each: {
        when: () => true,
        require: (f) => f.ids.map((id) => ({ type: "STOCK" as const, id })),
      },
    },
    resolvers: {
      stock: {
        requirement: "STOCK",
        batch: { enabled: true, windowMs, maxSize },
        ...policy,
        ...method === "resolveBatch"
          ? { resolveBatch: async (reqs: { id: number }[], c: Context) => void await send(reqs, c) }
          : { resolveBatchWithResults: send },
      },
    },
  });
  const system = await started(createSystem({ module, ...env.options }));
  const want = (...ids: number[]) => (system.facts.ids = ids, flush());
  return { server, system, want, ...env };
}

Deno.test("batch: the window is 50 ms from the first arrival, and holds settle()", async () => {
  const { server, system, want, clock } = await batching("resolveBatch");
  await want(1);
  await clock.advance(49);
  await want(1, 2);
  assertEquals([server.inputs, system.isSettled], [[], false]);
  await clock.advance(1);
  await want(1, 2, 3);
  await clock.advance(50);
  assertEquals(server.inputs, [[1, 2], [3]]);
  for (const call of server.calls) await call.reply([]);
  assertEquals([system.isSettled, system.facts.note], [true, "answered"]);
});

Deno.test("batch: a full batch leaves at once", async () => {
  const { server, want, clock } = await batching("resolveBatch", { maxSize: 2, windowMs: 10 });
  await want(1, 2, 3, 4, 5);
  assertEquals(server.inputs, [[1, 2], [3, 4]]);
  await clock.advance(10);
  assertEquals(server.inputs.at(-1), [5]);
});

Deno.test("batch: what is withdrawn in the window is left out, and an empty batch is not sent", async () => {
  const { server, system, want, clock } = await batching("resolveBatch");
  await want(1);
  await want();
  assertEquals([system.isSettled, clock.waits], [true, []]);
  await want(1, 2);
  await want(2);
  await clock.advance(50);
  assertEquals(server.inputs, [[2]]);
});

Deno.test("batch: it is cancelled only when none of its requirements is wanted", async () => {
  const { server, system, want, clock } = await batching("resolveBatch");
  await want(1, 2);
  await clock.advance(50);
  await want(2);
  assertEquals([server.aborted, system.facts.note], [[false], "asking"]);
  await want();
  await server.calls[0].reply([]);
  assertEquals([server.aborted, system.facts.note, system.isSettled], [[true], "idle", true]);
});

Deno.test("batch: a member that is wanted again is not in two batches at once", async () => {
  const { server, system, want, clock } = await batching("resolveBatch");
  await want(1, 2);
  await clock.advance(50);
  await want(2);
  await want(1, 2);
  await clock.advance(50);
  assertEquals(server.inputs, [[1, 2]]);
  await server.calls[0].reply([]);
  await clock.advance(50);
  await server.calls[1]?.reply([]);
  assertEquals(system.inspect().unmet.map(({ state }) => state), ["done", "done"]);
});

Deno.test("batch: a throw fails every member, and the retry leaves out the unwanted", async () => {
  const { server, system, want, clock } = await batching("resolveBatch", {
    retry: { attempts: 2 },
  });
  await want(1, 2, 3);
  await clock.advance(50);
  await server.calls[0].fail();
  await want(1, 3);
  await clock.advance(1000);
  await server.calls[1].fail();
  assertEquals(server.inputs, [[1, 2, 3], [1, 3]]);
  // The list changed during the run, which earns its members one more before they are parked.
  await clock.advance(50);
  await server.calls[2].fail();
  await clock.advance(1000);
  await server.calls[3].fail();
  assertEquals([system.status("STOCK").failed, system.isSettled], [2, true]);
});

Deno.test("batch: with results, only the failures are retried, and then parked", async () => {
  const { server, system, want, clock, errors } = await batching("resolveBatchWithResults", {
    retry: { attempts: 2 },
  });
  const error = new Error("out of stock");
  await want(1, 2, 3);
  await clock.advance(50);
  await server.calls[0].reply([{ success: false }, { success: true }, { success: false, error }]);
  await clock.advance(1000);
  await server.calls[1].reply([{ success: true }, { success: false, error }]);
  assertEquals([system.status("STOCK").failed, system.isSettled], [1, true]);
  assertStrictEquals(system.status("STOCK").lastError, error);
  assertStrictEquals(only(errors).cause, error);
  system.retry();
  await clock.advance(50);
  assertEquals(server.inputs, [[1, 2, 3], [1, 3], [3]]);
});

Deno.test("batch: what succeeded stays written when the retry of the rest is cancelled", async () => {
  const { server, system, want, clock } = await batching("resolveBatchWithResults", {
    retry: { attempts: 2 },
  });
  await want(1, 2);
  await clock.advance(50);
  await server.calls[0].reply([{ success: true }, { success: false }]);
  await want(1);
  assertEquals([system.facts.note, system.isSettled], ["answered", true]);
});

Deno.test("batch: results that do not match the requirements are an error", async () => {
  for (const results of [[{ success: true }], undefined]) {
    const { server, system, want, clock, errors } = await batching("resolveBatchWithResults");
    await want(1, 2);
    await clock.advance(50);
    await server.calls[0].reply(results!);
    assertError(errors[0], "BATCH_FAILED", "stock");
    assertEquals([system.status("STOCK").hasError, system.isSettled], [true, true]);
  }
});

Deno.test("batch: timeout and concurrency apply to whole batches", async () => {
  const { server, want, clock } = await batching("resolveBatch", {
    maxSize: 2,
    concurrency: 1,
    timeout: 200,
  });
  await want(1, 2, 3, 4);
  await clock.advance(199);
  assertEquals(server.inputs, [[1, 2]]);
  await clock.advance(51);
  assertEquals([server.inputs, server.aborted], [[[1, 2], [3, 4]], [true, false]]);
});

Deno.test("batch: stop() closes the window, and start() opens another", async () => {
  const { server, system, want, clock } = await batching("resolveBatch");
  await want(1, 2);
  system.stop();
  assertEquals(clock.waits, []);
  await started(system);
  await clock.advance(50);
  assertEquals(server.inputs, [[1, 2]]);
});

Deno.test("a batch whose only failures are unwanted is not retried, and frees its place", async () => {
  const { server, system, want, clock } = await batching("resolveBatchWithResults", {
    concurrency: 1,
    retry: { attempts: 2 },
  });
  await want(1, 2);
  await clock.advance(50);
  await want(2);
  await server.calls[0].reply([{ success: false }, { success: true }]);
  assertEquals([system.facts.note, system.isSettled], ["answered", true]);
  await want(3);
  await clock.advance(1000);
  assertEquals(server.inputs, [[1, 2], [3]]);
});
