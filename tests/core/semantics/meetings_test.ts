/** Cases in which two or more features meet. */

import { assertEquals } from "@std/assert";
import { collection, createModule, createSystem, each, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, started } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

/** Makes conditions async, and answers them when a test says so. */
class Oracle {
  readonly #open: (() => void)[] = [];

  ask(answer: boolean): Promise<boolean> {
    return new Promise((resolve) => this.#open.push(() => resolve(answer)));
  }

  async answerAll(): Promise<void> {
    await flush();
    while (this.#open.length > 0) {
      for (const answer of this.#open.splice(0)) answer();
      await flush();
    }
  }
}

Deno.test('C5: a "never" member of a list is not called once someone else has withdrawn it', async () => {
  const charged: unknown[] = [];
  const module = createModule("m", {
    schema: { facts: { order: t.number().default(1), step: t.string().default("") } },
    constraints: {
      placed: {
        when: ({ order }) => order > 0,
        require: ({ order }) => [{ type: "RESERVE", order }, { type: "CHARGE", order }],
      },
    },
    resolvers: {
      reserve: { requirement: "RESERVE", resolve: (_, { facts }) => void (facts.step = "reserve") },
      charge: { requirement: "CHARGE", cancel: "never", resolve: (req) => charged.push(req.order) },
    },
  });
  using system = createSystem({ module });
  system.watch("step", () => system.facts.order = 0);
  await started(system);
  assertEquals([charged, system.isSettled], [[], true]);
});

Deno.test("R8: a run that sets an entry as its flag and deletes it again is parked", async () => {
  const server = new Server();
  const module = createModule("m", {
    schema: { facts: { loading: collection<number, true>() } },
    constraints: { loaded: { when: (f) => !f.loading.has(1), require: { type: "LOAD" } } },
    resolvers: {
      load: {
        requirement: "LOAD",
        async resolve(_, { facts }) {
          facts.loading.set(1, true);
          await server.ask().catch(() => {});
          facts.loading.delete(1);
        },
      },
    },
  });
  using system = await started(createSystem({ module }));
  await server.calls[0].fail();
  assertEquals([server.calls.length, system.inspect().unmet[0].state], [1, "parked"]);
});

Deno.test("R7: an item that its failed run took is put back, though its each is disabled", async () => {
  const server = new Server();
  const module = createModule("m", {
    schema: { facts: { outbox: t.array<number>().default([1]) } },
    constraints: {
      sent: each((f) => f.outbox, (id) => ({ when: () => true, require: { type: "SEND", id } })),
    },
    resolvers: {
      send: { requirement: "SEND", resolve: (_, { facts }) => (facts.outbox = [], server.ask()) },
    },
  });
  using system = await started(createSystem({ module, ...harness().options }));
  system.constraints.disable("sent");
  await flush();
  assertEquals(system.getSnapshot().facts.outbox, [1]);
  await server.calls[0].fail();
  assertEquals(system.facts.outbox, [1]);
});

Deno.test("C3: an invalidation is not lost when a sync constraint shares the requirement", async () => {
  const [server, oracle] = [new Server<void, string>(), new Oracle()];
  const module = createModule("m", {
    schema: { facts: { data: t.string().default("") } },
    constraints: {
      shown: { when: ({ data }) => !data, require: { type: "LOAD", id: 1 } },
      allowed: { when: ({ data }) => oracle.ask(!data), require: { type: "LOAD", id: 1 } },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        resolve: async (_, { facts }) => facts.data = await server.ask(),
      },
    },
  });
  using system = await started(createSystem({ module }));
  await oracle.answerAll();
  await server.calls[0].reply("old");
  system.facts.data = "";
  await oracle.answerAll();
  await server.calls[1].reply("new");
  assertEquals(system.facts.data, "new");
});

for (const cancel of ["withdrawn", "stale"] as const) {
  Deno.test(`C3: a change between a failed attempt and its answer cancels a "${cancel}" run`, async () => {
    const [server, oracle] = [new Server<unknown>(), new Oracle()];
    const { clock, options } = harness();
    const module = createModule("m", {
      schema: { facts: { id: t.number().default(1), busy: t.boolean().default(false) } },
      constraints: {
        loaded: {
          when: ({ busy }) => oracle.ask(!busy),
          require: ({ id }) => ({ type: "LOAD", id }),
        },
      },
      resolvers: {
        load: {
          requirement: "LOAD",
          cancel,
          retry: { attempts: 2 },
          async resolve({ id }, { facts }) {
            facts.busy = true;
            await server.ask(id).finally(() => facts.busy = false);
          },
        },
      },
    });
    using system = await started(createSystem({ module, ...options }));
    await oracle.answerAll();
    await server.calls[0].fail();
    system.facts.id = 2;
    await oracle.answerAll();
    await clock.advance(100);
    assertEquals(server.inputs, [1, 2]);
  });
}
