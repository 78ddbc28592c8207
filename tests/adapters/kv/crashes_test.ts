// Work that kills its process, and progress that outlives one.
import { assert, assertEquals } from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import { flush } from "../../support/clock.ts";
import { assertFails, callsAnswered, LEASE, services } from "./support.ts";
import { peek, refuse, world } from "./world.ts";

/** Makes a call for each of its `names`. */
function named(resolver: object = {}) {
  return createModule("named", {
    schema: { facts: { names: t.array(t.string()).default(() => []) }, services },
    constraints: {
      done: { when: () => true, require: (f) => f.names.map((name) => ({ type: "GO", name })) },
    },
    resolvers: {
      go: {
        requirement: "GO",
        resolve: ({ name }, c) => c.services.call(name, c.idempotencyKey),
        ...resolver,
      },
    },
  });
}

/** Each process dies 100 ms into a call for "fatal". Any other call takes 200 ms. */
function fragile(module: ReturnType<typeof named>) {
  const all = world();
  const { clock } = all;
  let deaths = 0;
  const open = () => {
    const { kv, options, kill } = all.process((what) =>
      new Promise((resolve) => {
        if (what === "fatal") options.clock.setTimeout(() => (deaths++, kill()), 100);
        else options.clock.setTimeout(() => resolve(null), 200);
      })
    );
    return durableSystems(kv, { module, ...options });
  };
  const restartUntilCalm = async () => {
    for (let before = -1; deaths > before && deaths < 20;) {
      before = deaths;
      await clock.advance(LEASE + 1000);
      open().resume();
      await clock.advance(5000);
    }
    return deaths;
  };
  return { ...all, open, restartUntilCalm };
}

for (const cancel of ["withdrawn", "never"]) {
  Deno.test(`a "${cancel}" run that keeps killing its process is parked, and retry() has its key`, async () => {
    const { open, restartUntilCalm, codes, keyCount, keys, process } = fragile(named({ cancel }));
    open().run("a", ({ facts }) => facts.names = ["fatal"]);
    assertEquals([await restartUntilCalm(), codes()], [5, ["CRASH_LOOP"]]);
    assertEquals(await keys(), ["failed/a", "state/a"]);

    const { kv, options } = process(() => {});
    await durableSystems(kv, { module: named({ cancel }), ...options }).run("a", (system) => {
      assertEquals(Object(system.status("GO").lastError).code, "CRASH_LOOP");
      system.retry();
    });
    assertEquals([await keys(), keyCount()], [["state/a"], 1]);
  });
}

Deno.test("ids that were in flight beside it are not blamed", async () => {
  const { open, restartUntilCalm, codes, keys, calls } = fragile(named());
  const systems = open();
  for (const id of ["a", "fatal", "z"]) systems.run(id, ({ facts }) => facts.names = [id]);
  assertEquals([await restartUntilCalm(), codes()], [5, ["CRASH_LOOP"]]);
  assertEquals(await keys(), ["failed/fatal", "state/a", "state/fatal", "state/z"]);
  assertEquals(calls().filter((call) => call[0] !== "f").length, 6);
});

Deno.test("work that was only waiting its turn behind it is not blamed", async () => {
  const { open, restartUntilCalm, codes, calls } = fragile(named({ concurrency: 1 }));
  open().run("a", ({ facts }) => facts.names = ["fatal", "next"]);
  assertEquals([await restartUntilCalm(), codes()], [5, ["CRASH_LOOP"]]);
  assert(calls().at(-1)!.startsWith("next"));
});

Deno.test("a crash keeps the count of attempts, and one in a delay is no run's fault", async () => {
  const { process, clock, calls, codes } = world();
  const module = named({
    retry: { attempts: 3, initialDelay: 2 * LEASE },
    resolve: (_: unknown, c: { attempt: number; services: { call(what: string): unknown } }) =>
      c.services.call(`${c.attempt}`),
  });
  for (let round = 0; round < 6; round++) {
    const { kv, options, kill } = process(refuse);
    durableSystems(kv, { module, ...options, maxCrashes: 1 })
      .run("a", ({ facts }) => round === 0 && (facts.names = ["x"]));
    await flush();
    kill();
    await clock.advance(LEASE);
  }
  assertEquals([calls(), codes()], [["1@0", "2@20000", "3@40000"], ["USER_CODE_FAILED"]]);
});

Deno.test("a holder that the database keeps refusing stops its runs within two leases", async () => {
  const { process, clock, server } = world();
  const { kv, options } = process();
  let isDown = false;
  const flaky = { ...kv, atomic: () => isDown ? { ...kv.atomic(), commit: refuse } : kv.atomic() };
  const running = durableSystems(flaky, { module: named(), ...options })
    .run("a", ({ facts }) => facts.names = ["x"]);
  const failing = assertFails(() => running, "KV_FAILED");
  await flush();
  isDown = true;
  await clock.advance(2 * LEASE);
  assert(await peek(failing) !== "pending");
  await callsAnswered(clock);
  assertEquals([server.calls.length, clock.waits], [1, []]);
});

const upload = createModule("upload", {
  schema: {
    facts: { state: t.string().default("due"), sent: t.number().default(0), scratch: t.unknown() },
    services,
  },
  events: { cancel: (facts) => void (facts.state = "cancelled") },
  constraints: { sent: { when: (f) => f.state === "due", require: { type: "SEND" } } },
  resolvers: {
    send: {
      requirement: "SEND",
      async resolve(_, { facts, services, idempotencyKey, commit }) {
        while (facts.sent < 3) {
          facts.scratch = "in flight";
          await services.call(`part ${facts.sent}`, idempotencyKey);
          facts.scratch = undefined;
          facts.sent++;
          await commit();
        }
        facts.state = "sent";
      },
    },
  },
});

Deno.test("progress that a run commits is stored before it goes on, and a repeat starts from it", async () => {
  const { process, clock, server, calls, keyCount } = world();
  const first = process();
  const uploads = durableSystems(first.kv, { module: upload, ...first.options });
  uploads.run("a");
  await flush();
  await server.calls[0].reply();
  await flush();
  assertEquals((await uploads.read("a"))!.facts, { state: "due", sent: 1, scratch: undefined });
  first.kill();

  await clock.advance(LEASE);
  const { kv, options } = process(() => {});
  const { facts } = await durableSystems(kv, { module: upload, ...options }).run("a");
  assertEquals(calls(), ["part 0@0", "part 1@0", "part 1@10000", "part 2@10000"]);
  assertEquals([facts.state, keyCount()], ["sent", 1]);
});

Deno.test("a watch sees progress, and cancelling takes back only what came after it", async () => {
  const { process, clock, server } = world();
  const { kv, options } = process();
  const uploads = durableSystems(kv, { module: upload, ...options });
  const seen: unknown[] = [];
  const running = uploads.run("a");
  await flush();
  const stop = uploads.watch("a", (state) => seen.push(state?.facts.sent));
  await flush();
  await server.calls[0].reply();
  await clock.advance(1000);
  await uploads.send("a", { type: "cancel" });
  assertEquals((await running).facts, { state: "cancelled", sent: 1, scratch: undefined });
  assertEquals(seen, [0, 1]);
  stop();
});

Deno.test("commit() rejects if its progress cannot be stored, and the run is parked", async () => {
  const { process, keys } = world();
  const { kv, options } = process();
  let code: unknown;
  const module = createModule("bad", {
    schema: { facts: { value: t.unknown() } },
    constraints: { got: { when: () => true, require: { type: "GET" } } },
    resolvers: {
      get: {
        requirement: "GET",
        async resolve(_, { facts, commit }) {
          facts.value = commit;
          await commit().catch((error) => code = error.code);
        },
      },
    },
  });
  await assertFails(() => durableSystems(kv, { module, ...options }).run("a"), "NOT_SERIALIZABLE");
  assertEquals([code, await keys()], ["NOT_SERIALIZABLE", ["due/0/a", "failed/a", "state/a"]]);
});

/** Only its claim is stored, so no constraint wants it after that. */
const claiming = createModule("claiming", {
  schema: { facts: { status: t.string().default("open"), value: t.unknown() }, services },
  constraints: { paid: { when: (f) => f.status === "due", require: { type: "CHARGE" } } },
  resolvers: {
    charge: {
      requirement: "CHARGE",
      async resolve(_, { facts, services, idempotencyKey, commit }) {
        facts.status = "charging";
        await commit();
        facts.value = await services.call("fatal", idempotencyKey);
        facts.status = "paid";
      },
    },
  },
});

for (const wantedBy of ["its claim", "system.run"]) {
  Deno.test(`a fatal run that only ${wantedBy} wants stays failed until retry() finishes it`, async () => {
    const { open, restartUntilCalm, codes, keyCount, keys, process } = fragile(claiming as never);
    open().run(
      "a",
      (system) =>
        wantedBy === "system.run"
          ? system.run({ type: "CHARGE" })
          : Object.assign(system.facts, { status: "due" }),
    );
    assertEquals([await restartUntilCalm(), codes()], [5, ["CRASH_LOOP"]]);

    const { kv, options } = process(() => {});
    const { run } = durableSystems(kv, { module: claiming, ...options });
    await run("a", (system) => {
      assertEquals(Object(system.status("CHARGE").lastError).code, "CRASH_LOOP");
    });
    assertEquals(await keys(), ["failed/a", "state/a"]);
    assertEquals((await run("a", (system) => system.retry())).facts.status, "paid");
    assertEquals([await keys(), keyCount(), codes()], [["state/a"], 1, ["CRASH_LOOP"]]);
  });
}

Deno.test("so does a claimed run whose result cannot be stored, in a namespace too", async () => {
  const { process, keys } = world();
  const { kv, options } = process();
  const used: string[] = [];
  const call = (_: string, key: string) =>
    Promise.resolve(used.push(key) === 1 ? () => {} : "fine");
  const services = { call: call as never };
  const { run, resume } = durableSystems(kv, { modules: { pay: claiming }, ...options, services });
  await assertFails(() => run("a", ({ facts }) => facts.pay.status = "due"), "NOT_SERIALIZABLE");
  await resume();
  assertEquals(await keys(), ["failed/a", "state/a"]);
  assertEquals((await run("a", (system) => system.retry())).facts.pay.status, "paid");
  assertEquals([await keys(), used], [["state/a"], [used[0], used[0]]]);
});
