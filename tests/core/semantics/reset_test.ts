import { assertEquals, assertNotEquals, assertRejects } from "@std/assert";
import {
  createModule,
  createStore,
  createSystem,
  t,
  withConstraints,
  withEffects,
} from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, harness, only, started, track } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

interface Options {
  resolver?: object;
  constraint?: object;
  errorBoundary?: object;
}

/** A store that loads the inbox of whoever is signed in. */
async function signedIn({ resolver, constraint, errorBoundary }: Options = {}) {
  const { clock, errors, onError } = harness();
  const server = new Server<string, string>();
  const keys: string[] = [];
  const module = createModule("mail", {
    schema: {
      facts: {
        user: t.string().default(""),
        inbox: t.string().default(""),
        lastAsked: t.string().default(""),
      },
      requirements: { LOAD: { user: t.string() } },
    },
    constraints: {
      load: {
        when: (facts) => facts.user !== "",
        require: (facts) => ({ type: "LOAD", user: facts.user }),
        ...constraint,
      },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        async resolve({ user }, { facts, signal, idempotencyKey }) {
          keys.push(idempotencyKey);
          facts.lastAsked = user;
          facts.inbox = await server.ask(user, signal);
        },
        ...resolver,
      },
    },
  });
  const store = await started(createStore({
    module,
    features: [withConstraints],
    initialFacts: { user: "ada" },
    clock,
    errorBoundary: { onError, ...errorBoundary },
  }));
  return { store, server, clock, errors, keys };
}

const EMPTY = { user: "", inbox: "", lastAsked: "" };

Deno.test("R13: reset() cancels a run, and undoes its writes to kept facts", async () => {
  const { store, server, errors } = await signedIn();
  await store.reset({ keep: ["lastAsked"] });
  await only(server.calls).reply("private");
  assertEquals([{ ...store.facts }, server.aborted, errors], [EMPTY, [true], []]);
});

Deno.test('R13: a "never" run is not aborted, but writes nothing and is not tried again', async () => {
  for (const end of ["reply", "fail"] as const) {
    const resolver = { cancel: "never", retry: { attempts: 3 } };
    const { store, server, clock, errors } = await signedIn({ resolver });
    await store.reset();
    assertEquals([server.aborted, store.isSettled], [[false], false]);
    await only(server.calls)[end]("private");
    assertEquals([{ ...store.facts }, clock.waits, store.isSettled], [EMPTY, [], true]);
    assertEquals([errors.length, store.status("LOAD").hasError], [end === "fail" ? 1 : 0, false]);
  }
});

Deno.test('R13: a "never" run that waits to retry ends there', async () => {
  const resolver = { cancel: "never", retry: { attempts: 3 } };
  const { store, server, clock } = await signedIn({ resolver });
  await only(server.calls).fail();
  await store.reset();
  await clock.advance(10_000);
  assertEquals([server.inputs, store.isSettled], [["ada"], true]);
});

Deno.test("R13: what is still wanted starts afresh, under a new key, and joins no old run", async () => {
  for (const cancel of ["withdrawn", "never"]) {
    const { store, server, keys } = await signedIn({ resolver: { cancel } });
    await store.reset({ keep: ["user"] });
    await flush();
    await server.calls[1].reply("new");
    await server.calls[0].reply("old");
    assertEquals([server.inputs, store.facts.inbox], [["ada", "ada"], "new"]);
    assertNotEquals(keys[0], keys[1]);

    // So does what was done.
    await store.reset({ keep: ["user"] });
    await flush();
    assertEquals(server.calls.length, 3);
  }
});

Deno.test("R13: nothing that was debounced, parked or due again starts afterwards", async () => {
  const cases: Options[] = [
    { constraint: { debounce: 100 } },
    { constraint: { every: 100 } },
    { errorBoundary: { onResolverError: "retry-later" } },
  ];
  for (const options of cases) {
    const { store, server, clock } = await signedIn(options);
    await server.calls[0]?.fail();
    const { length } = server.calls;
    await store.reset();
    assertEquals([clock.waits, store.status("LOAD").hasError], [[], false]);
    store.retry();
    await clock.advance(10_000);
    assertEquals([server.calls.length, store.isSettled], [length, true]);
  }
});

Deno.test("R13: run() calls are rejected, and those that were queued never start", async () => {
  const { store, server } = await signedIn({ resolver: { cancel: "never", concurrency: 1 } });
  const calls = ["ada", "grace"].map((user) => track(store.run({ type: "LOAD", user })));
  await store.reset();
  await only(server.calls).reply("private");
  for (const { error } of calls) assertError(error, "RESET", "reset()");
  assertEquals([server.inputs, { ...store.facts }], [["ada"], EMPTY]);
});

Deno.test("R13: an async when that was called before the reset starts nothing", async () => {
  const asked = new Server<string, boolean>();
  const when = ({ user }: { user: string }) => asked.ask(user);
  const { store, server } = await signedIn({ constraint: { when } });
  await store.reset();
  await asked.calls[0].reply(true);
  await asked.calls[1].reply(false);
  assertEquals([asked.inputs, server.calls, store.isSettled], [["ada", ""], [], true]);
});

Deno.test("R13: a stopped store forgets its work too", async () => {
  const { store, server } = await signedIn();
  await only(server.calls).fail();
  store.stop();
  await store.reset({ keep: ["user"] });
  assertEquals(store.status("LOAD").hasError, false);
  await started(store);
  assertEquals(server.inputs, ["ada", "ada"]);
});

Deno.test("R13: effects are cleaned up and run afresh, and an old run writes nothing", async () => {
  const server = new Server<string, string>();
  const log: unknown[] = [];
  const module = createModule("m", {
    schema: { facts: { user: t.string().default(""), note: t.string().default("") } },
    effects: {
      greet: {
        deps: ["user"],
        run(facts, prev, { signal }) {
          log.push([facts.user, prev?.user]);
          if (facts.user) server.ask(facts.user, signal).then((note) => facts.note = note);
          return () => void (facts.note = "cleaned up");
        },
      },
    },
  });
  using store = await started(
    createStore({ module, features: [withEffects], initialFacts: { user: "ada" } }),
  );
  store.facts.user = "grace";
  await flush();
  await store.reset({ keep: ["user"] });
  await server.calls[0].reply("for ada");
  await server.calls[1].reply("before the reset");
  assertEquals([store.facts.note, server.aborted], ["", [true, true, false]]);
  assertEquals(log, [["ada", undefined], ["grace", "ada"], ["grace", undefined]]);
  await server.calls[2].reply("after the reset");
  assertEquals(store.facts.note, "after the reset");
});

Deno.test("R13: a disabled derivation does not keep its last value", async () => {
  const module = createModule("m", {
    schema: { facts: { json: t.string().default("0") } },
    derive: { parsed: (facts) => JSON.parse(facts.json) },
  });
  const errorBoundary = { onError() {}, onDerivationError: "disable" } as const;
  using system = await started(
    createSystem({ module, errorBoundary, initialFacts: { json: '"private"' } }),
  );
  system.watch("parsed", () => {});
  system.facts.json = "{";
  await flush();
  assertEquals(system.derive.parsed, "private");
  await system.reset();
  assertEquals(system.derive.parsed, 0);
});

Deno.test("R13: constraints and effects work on after a reset whose init threw", async () => {
  let isBroken = false;
  const seen: number[] = [];
  const module = createModule("m", {
    schema: { facts: { n: t.number().default(0) } },
    init() {
      if (isBroken) throw new Error("no storage");
    },
    constraints: { one: { when: (facts) => facts.n === 1, require: { type: "BUMP" } } },
    resolvers: { bump: { requirement: "BUMP", resolve: (_, { facts }) => void facts.n++ } },
    effects: { log: { run: (facts) => void seen.push(facts.n) } },
  });
  using system = await started(createSystem({ module }));
  isBroken = true;
  await assertRejects(() => system.reset(), Error, "no storage");
  system.facts.n = 1;
  await system.settle();
  assertEquals([system.facts.n, seen.at(-1)], [2, 2]);
});
