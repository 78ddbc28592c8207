/** Cases in which two or more features meet. */

import { assertEquals } from "@std/assert";
import { collection, createModule, createSystem, each, hasPassed, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, started } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

/** Makes conditions async, and answers them when a test says so. */
class Oracle {
  readonly #open: (() => void)[] = [];

  ask(answer: boolean): Promise<boolean> {
    return new Promise((resolve) => this.#open.push(() => resolve(answer)));
  }

  answerOpen(): void {
    for (const answer of this.#open.splice(0)) answer();
  }

  /** Also answers the questions that the answers lead to. */
  async answerAll(): Promise<void> {
    await flush();
    while (this.#open.length > 0) {
      this.answerOpen();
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

/** A poll that fails and stamps the time of its next try, behind a flag that `SAVE` raises too. */
async function failedPoll() {
  const [polls, saves] = [new Server(), new Server()];
  const { clock, options } = harness();
  const no = t.boolean().default(false);
  const module = createModule("m", {
    schema: { facts: { dueAt: t.number().default(0), busy: no, dirty: no } },
    constraints: {
      fresh: { when: (f) => !f.busy && hasPassed(f.dueAt), require: { type: "POLL" } },
      saved: { when: (f) => f.dirty && !f.busy, require: { type: "SAVE" } },
    },
    resolvers: {
      poll: {
        requirement: "POLL",
        resolve: (_, { facts }) => polls.ask().finally(() => facts.dueAt = clock.now() + 100),
      },
      save: {
        requirement: "SAVE",
        async resolve(_, { facts }) {
          facts.busy = true;
          await saves.ask();
          facts.dirty = facts.busy = false;
        },
      },
    },
  });
  const system = await started(createSystem({ module, ...options }));
  await polls.calls[0].fail();
  return { system, clock, polls, saves };
}

Deno.test("T2: a time that comes while the system is stopped wakes a failed poll", async () => {
  const { system, clock, polls } = await failedPoll();
  system.stop();
  await clock.advance(100);
  await started(system);
  assertEquals(polls.calls.length, 2);
});

Deno.test("T2: a time that comes while another run holds the flag wakes a failed poll", async () => {
  const { system, clock, polls, saves } = await failedPoll();
  system.facts.dirty = true;
  await clock.advance(100);
  await saves.calls[0].reply();
  assertEquals(polls.calls.length, 2);
});

Deno.test("C3, C5: a member of a list waits for the answer about someone else's change", async () => {
  const oracle = new Oracle();
  let charges = 0;
  const module = createModule("m", {
    schema: { facts: { isPlaced: t.boolean().default(true), step: t.string().default("") } },
    constraints: {
      placed: {
        when: ({ isPlaced }) => oracle.ask(isPlaced),
        require: [{ type: "RESERVE" }, { type: "CHARGE" }],
      },
    },
    resolvers: {
      reserve: { requirement: "RESERVE", resolve: (_, { facts }) => void (facts.step = "reserve") },
      charge: { requirement: "CHARGE", cancel: "never", resolve: () => charges++ },
    },
  });
  using system = createSystem({ module });
  system.watch("step", () => system.facts.isPlaced = false);
  system.start();
  await oracle.answerAll();
  assertEquals([charges, system.isSettled], [0, true]);
});

Deno.test("C3, R12: stop() cancels a run once an answer shows that it has no claim", async () => {
  const [server, oracle] = [new Server(), new Oracle()];
  const module = createModule("m", {
    schema: { facts: { percent: t.number().default(0) } },
    constraints: { sent: { when: (f) => oracle.ask(f.percent < 100), require: { type: "SEND" } } },
    resolvers: {
      send: {
        requirement: "SEND",
        resolve: (_, { facts, signal }) => (facts.percent = 1, server.ask(undefined, signal)),
      },
    },
  });
  using system = await started(createSystem({ module }));
  oracle.answerOpen();
  await flush();
  system.stop();
  await oracle.answerAll();
  assertEquals([server.aborted, system.facts.percent], [[true], 0]);
});

/** Two constraints want one load, which raises `busy`. `also` is the second one's `when`. */
function shared(
  server: Server,
  also: (facts: { busy: boolean; pinned: boolean }) => boolean | Promise<boolean>,
) {
  const no = t.boolean().default(false);
  return createModule("m", {
    schema: { facts: { busy: no, pinned: no } },
    constraints: {
      shown: { when: ({ busy }) => !busy, require: { type: "LOAD", id: 1 } },
      also: { when: also, require: { type: "LOAD", id: 1 } },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        retry: { attempts: 2 },
        resolve: (_, { facts }) => (facts.busy = true, server.ask()),
      },
    },
  });
}

Deno.test("C3, R5: a claim is hidden while another constraint's answer is still to come", async () => {
  const [server, oracle] = [new Server(), new Oracle()];
  const module = shared(server, ({ busy }) => oracle.ask(!busy));
  using system = createSystem({ module, ...harness().options });
  system.constraints.disable("shown");
  await started(system);
  oracle.answerOpen();
  system.constraints.enable("shown");
  await flush();
  assertEquals([system.facts.busy, system.getSnapshot().facts.busy], [true, false]);
});

Deno.test("R7: a flag is taken back after retries, though another constraint wants the load", async () => {
  const server = new Server();
  const { clock, options } = harness();
  using system = await started(
    createSystem({ module: shared(server, (f) => f.pinned), ...options }),
  );
  system.facts.pinned = true;
  await server.calls[0].fail();
  await clock.advance(100);
  await server.calls[1].fail();
  assertEquals(system.facts.busy, false);
});

Deno.test("T2: a failed run's stamp is kept, though the constraint that began it is disabled", async () => {
  const server = new Server();
  const { clock, options } = harness();
  const fresh = { when: (f: { dueAt: number }) => hasPassed(f.dueAt), require: { type: "POLL" } };
  const module = createModule("m", {
    schema: { facts: { dueAt: t.number().default(0) } },
    constraints: { page: fresh, badge: fresh },
    resolvers: {
      poll: {
        requirement: "POLL",
        resolve: (_, { facts }) => server.ask().finally(() => facts.dueAt = clock.now() + 100),
      },
    },
  });
  using system = await started(createSystem({ module, ...options }));
  system.constraints.disable("page");
  await server.calls[0].fail();
  await clock.advance(100);
  assertEquals(server.calls.length, 2);
});

for (const ending of ["throws", "times out"]) {
  Deno.test(`R7: an id that each attempt takes off a list is put back, after one that ${ending}`, async () => {
    const { clock, options } = harness();
    const module = createModule("m", {
      schema: { facts: { todo: t.array<number>().default([1]) } },
      constraints: { sent: { when: (f) => f.todo.includes(1), require: { type: "SEND", id: 1 } } },
      resolvers: {
        send: {
          requirement: "SEND",
          retry: { attempts: 2 },
          timeout: 10,
          resolve({ id }, { facts, attempt }) {
            facts.todo = facts.todo.filter((other) => other !== id);
            const hangs = attempt === 1 && ending === "times out";
            return hangs ? new Promise(() => {}) : Promise.reject(new Error("503"));
          },
        },
      },
    });
    using system = await started(createSystem({ module, ...options }));
    await clock.advance(10);
    if (ending === "times out") system.facts.todo = [1, 2];
    await clock.advance(200);
    assertEquals(system.facts.todo, ending === "times out" ? [1, 2] : [1]);
  });
}

Deno.test("R3: a result that is cleared during a run() which a constraint joined is loaded again", async () => {
  const server = new Server();
  const no = t.boolean().default(false);
  const module = createModule("m", {
    schema: { facts: { isOpen: no, isLoaded: no } },
    constraints: { loaded: { when: (f) => f.isOpen && !f.isLoaded, require: { type: "LOAD" } } },
    resolvers: {
      load: {
        requirement: "LOAD",
        async resolve(_, { facts }) {
          await server.ask();
          facts.isLoaded = true;
          await server.ask();
        },
      },
    },
  });
  using system = await started(createSystem({ module }));
  const prefetch = system.run({ type: "LOAD" });
  await flush();
  system.facts.isOpen = true;
  await server.calls[0].reply();
  system.facts.isLoaded = false;
  await server.calls[1].reply();
  await prefetch;
  assertEquals(server.calls.length, 3);
});

Deno.test("T2: a time that comes for another constraint does not repeat a run that succeeds", async () => {
  const server = new Server();
  const { clock, options } = harness();
  const dueAt = clock.now() + 10;
  const module = createModule("m", {
    schema: { facts: { isLoaded: t.boolean().default(false) } },
    constraints: {
      loaded: { when: (f) => !f.isLoaded, require: { type: "LOAD" } },
      later: { when: () => hasPassed(dueAt), require: { type: "LOAD" } },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        resolve: (_, { facts }) => server.ask().then(() => facts.isLoaded = true),
      },
    },
  });
  using _system = await started(createSystem({ module, ...options }));
  await clock.advance(10);
  await server.calls[0].reply();
  assertEquals(server.calls.length, 1);
});

Deno.test("T2: a failed run that takes its item and stamps a time keeps the stamp", async () => {
  const { clock, options } = harness();
  const module = createModule("m", {
    schema: { facts: { outbox: t.array<number>().default([1]), dueAt: t.number().default(0) } },
    constraints: {
      sent: each(
        (f) => f.outbox,
        (id) => ({ when: (f) => hasPassed(f.dueAt), require: { type: "SEND", id } }),
      ),
    },
    resolvers: {
      send: {
        requirement: "SEND",
        resolve(_, { facts }) {
          facts.outbox = [];
          facts.dueAt = clock.now() + 100;
          throw new Error("503");
        },
      },
    },
  });
  using system = await started(createSystem({ module, ...options }));
  assertEquals({ ...system.facts }, { outbox: [1], dueAt: clock.now() + 100 });
});

Deno.test("C3: an invalidation is not lost when the async one of two constraints is disabled", async () => {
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
  system.constraints.disable("allowed");
  await oracle.answerAll();
  assertEquals(server.calls.length, 2);
});

Deno.test("R6: a stale run that fails just as an effect outdates it is not tried again", async () => {
  const server = new Server<unknown>();
  const { clock, options } = harness();
  const module = createModule("m", {
    schema: {
      facts: {
        id: t.number().default(1),
        tries: t.number().default(0),
        busy: t.boolean().default(false),
      },
    },
    constraints: { loaded: { when: (f) => !f.busy, require: ({ id }) => ({ type: "LOAD", id }) } },
    effects: { moveOn: { run: (facts) => void (facts.tries === 1 && (facts.id = 2)) } },
    resolvers: {
      load: {
        requirement: "LOAD",
        cancel: "stale",
        retry: { attempts: 2 },
        async resolve({ id }, { facts }) {
          facts.busy = true;
          try {
            await server.ask(id);
          } finally {
            facts.tries++;
          }
        },
      },
    },
  });
  using _system = await started(createSystem({ module, ...options }));
  await server.calls[0].fail();
  await clock.advance(100);
  assertEquals(server.inputs, [1, 2]);
});

Deno.test("C3: a batch does not start for an asking constraint on the word of one that is held", async () => {
  const [server, oracle] = [new Server(), new Oracle()];
  const { clock, options } = harness();
  const module = createModule("m", {
    schema: { facts: { isOpen: t.boolean().default(true) } },
    constraints: {
      shown: { when: ({ isOpen }) => oracle.ask(isOpen), require: { type: "LOAD" } },
      later: { when: () => true, require: { type: "LOAD" }, after: ["shown"] },
    },
    resolvers: {
      load: { requirement: "LOAD", batch: { windowMs: 10 }, resolveBatch: () => server.ask() },
    },
  });
  using system = await started(createSystem({ module, ...options }));
  await oracle.answerAll();
  system.facts.isOpen = false;
  await clock.advance(10);
  assertEquals(server.calls.length, 0);
  await oracle.answerAll();
  await clock.advance(10);
  assertEquals(server.calls.length, 1);
});

Deno.test("C3: a batch that a caller wants does not wait for a constraint's answer", async () => {
  const [server, oracle] = [new Server(), new Oracle()];
  const { clock, options } = harness();
  const module = createModule("m", {
    schema: { facts: { page: t.number().default(1) } },
    constraints: { shown: { when: ({ page }) => oracle.ask(page > 0), require: { type: "LOAD" } } },
    resolvers: {
      load: { requirement: "LOAD", batch: { windowMs: 10 }, resolveBatch: () => server.ask() },
    },
  });
  using system = await started(createSystem({ module, ...options }));
  await oracle.answerAll();
  system.run({ type: "LOAD" }).catch(() => {});
  system.facts.page = 2;
  await clock.advance(10);
  assertEquals(server.calls.length, 1);
});
