import { assertEquals, assertNotEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, started } from "../../support/harness.ts";
import type { Policy } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

/** A resolver that first asks for its key after a wait, whatever has happened by then. */
async function askingLate(policy: Policy = {}) {
  const server = new Server();
  const env = harness();
  const keys: string[] = [];
  const module = createModule("m", {
    schema: { facts: { id: t.number().default(1) } },
    constraints: { c: { when: () => true, require: ({ id }) => ({ type: "X", id }) } },
    resolvers: {
      r: {
        requirement: "X",
        ...policy,
        resolve: (_, context) => server.ask().then(() => void keys.push(context.idempotencyKey)),
      },
    },
  });
  const system = await started(createSystem({ module, ...env.options }));
  async function distinctKeys() {
    await flush();
    for (const call of server.calls) await call.reply();
    return [keys.length, new Set(keys).size];
  }
  return { system, distinctKeys, ...env };
}

Deno.test("idempotencyKey: a run that was stopped has the key of the one that resumes it", async () => {
  const { system, distinctKeys } = await askingLate();
  system.stop();
  system.start();
  assertEquals(await distinctKeys(), [2, 1]);
});

Deno.test("idempotencyKey: a run that timed out has the key of its retry()", async () => {
  const { system, clock, distinctKeys } = await askingLate({ timeout: 10 });
  await clock.advance(10);
  system.retry();
  assertEquals(await distinctKeys(), [2, 1]);
});

Deno.test("idempotencyKey: cancelled runs share none", async () => {
  const { system, distinctKeys } = await askingLate();
  system.facts.id = 2;
  await flush();
  system.facts.id = 3;
  assertEquals(await distinctKeys(), [3, 3]);
});

Deno.test("idempotencyKey: a payment that was declined and is asked for again has a new one", async () => {
  const keys: string[] = [];
  const module = createModule("m", {
    schema: { facts: { step: t.string().default("pay") } },
    constraints: { c: { when: (f) => f.step === "pay", require: { type: "PAY" } } },
    resolvers: {
      r: {
        requirement: "PAY",
        cancel: "never",
        resolve(_, { facts, idempotencyKey }) {
          keys.push(idempotencyKey);
          facts.step = "declined";
          throw new Error("declined");
        },
      },
    },
  });
  using system = await started(createSystem({ module, ...harness().options }));
  system.facts.step = "pay";
  await flush();
  assertEquals([keys.length, new Set(keys).size], [2, 2]);
});

Deno.test("idempotencyKey: a batch keeps it for as long as it keeps its requirements", async () => {
  const { clock, options } = harness();
  const keys: string[] = [];
  const module = createModule("m", {
    schema: { facts: {} },
    constraints: { c: { when: () => true, require: [1, 2].map((id) => ({ type: "X", id })) } },
    resolvers: {
      r: {
        requirement: "X",
        batch: { enabled: true },
        retry: { attempts: 3 },
        resolveBatchWithResults(reqs, { idempotencyKey, attempt }) {
          keys.push(idempotencyKey);
          return reqs.map(({ id }) => ({ success: attempt > id }));
        },
      },
    },
  });
  using _ = await started(createSystem({ module, ...options }));
  await clock.advance(1000);
  assertEquals([keys.length, keys[1]], [3, keys[0]]);
  assertNotEquals(keys[2], keys[0]);
});
