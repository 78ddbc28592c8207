// One request has one idempotency key, and two requests never share one, across loads too.
import { assertEquals } from "@std/assert";
import { createModule, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import { assertFails, bodyIn, openKv, prefix, processAt, services, until } from "./support.ts";

const no = t.boolean().default(false);

/** Two loads behind one `loading` flag. */
const sharing = createModule("sharing", {
  schema: { facts: { loading: no, a: no, b: no }, services },
  constraints: {
    a: { when: (f) => !f.a && !f.loading, require: { type: "a" } },
    b: { when: (f) => !f.b && !f.loading, require: { type: "b" } },
  },
  resolvers: {
    load: {
      requirement: () => true,
      retry: { attempts: 2, initialDelay: 70 },
      async resolve({ type }, { facts, services, idempotencyKey }) {
        facts.loading = true;
        try {
          await services.call(type, idempotencyKey);
          facts[type as "a" | "b"] = true;
        } finally {
          facts.loading = false;
        }
      },
    },
  },
});

for (const crashes of [1, 2]) {
  Deno.test(`runs that share a flag keep their keys, in whatever order they resume (${crashes})`, async () => {
    using kv = await openKv();
    const first = await processAt();
    durableSystems(kv, { module: sharing, ...first.options }).run("a");
    await (await first.asked(0)).fail();
    // "b" is in flight and "a" waits to try again, but the next load starts "a" first.
    await first.asked(1);

    if (crashes === 2) {
      const second = await processAt(1);
      const systems = durableSystems(kv, { module: sharing, ...second.options });
      systems.run("a");
      await (await second.asked(0)).reply();
      await second.asked(1);
      await until(async () => (await systems.read("a"))!.facts.a);
    }
    const { options, asked, server } = await processAt(2);
    const running = durableSystems(kv, { module: sharing, ...options }).run("a");
    const left = first.server.inputs.slice(crashes - 1);
    for (const n of left.keys()) await (await asked(n)).reply();
    await running;
    assertEquals([server.inputs, (await bodyIn(kv, "a")).work], [left, []]);
  });
}

/** Sends an amount, which the requirement does not carry, and is always declined. */
function declined(reads: boolean, payload: object) {
  const keys: string[] = [];
  const module = createModule("declined", {
    schema: { facts: { amount: t.number().default(1) } },
    constraints: { sent: { when: (f) => f.amount > 0, require: { type: "SEND", ...payload } } },
    resolvers: {
      send: {
        requirement: "SEND",
        resolve(_, { facts, idempotencyKey }) {
          keys.push(idempotencyKey);
          throw new Error(`declined ${reads && facts.amount}`);
        },
      },
    },
  });
  return { keys, module };
}

Deno.test("work that a migration wakes has a new key only if it is another request", async () => {
  const cases = [[true, {}, 2], [false, {}, 1], [true, { to: "Ada" }, 1]] as const;
  for (const [reads, payload, distinct] of cases) {
    using kv = await openKv();
    const { keys, module } = declined(reads, payload);
    const { options } = await processAt();
    await durableSystems(kv, { module, ...options }).run("a");
    const migrate = () => ({ amount: 2 });
    await durableSystems(kv, { module, ...options, version: 1, migrate }).run("a");
    assertEquals([keys.length, new Set(keys).size], [2, distinct]);
  }
});

Deno.test("a payment that was declined, and is asked for in a later call, has a new key", async () => {
  using kv = await openKv();
  const keys = new Set<string>();
  const module = createModule("payment", {
    schema: { facts: { step: t.string().default("open") } },
    constraints: { paid: { when: (f) => f.step === "pay", require: { type: "PAY" } } },
    resolvers: {
      pay: {
        requirement: "PAY",
        cancel: "never",
        resolve(_, { facts, idempotencyKey }) {
          keys.add(idempotencyKey);
          facts.step = "declined";
          throw new Error("declined");
        },
      },
    },
  });
  const payments = durableSystems(kv, { module, ...(await processAt()).options });
  for (let i = 0; i < 3; i++) await payments.run("a", ({ facts }) => facts.step = "pay");
  assertEquals(keys.size, 3);
});

/** Wants one requirement with that payload, once `go` is set. */
function wanting(payload: () => object, key?: () => string) {
  const runs: unknown[] = [];
  const module = createModule("wanting", {
    schema: { facts: { go: no } },
    constraints: { c: { when: (f) => f.go, require: () => ({ type: "DO", ...payload() }) } },
    resolvers: { do: { requirement: "DO", key, resolve: (each) => void runs.push(each) } },
  });
  return { runs, module };
}

Deno.test("a payload that the next load could not recognise is refused, unless there is a key", async () => {
  using kv = await openKv();
  for (const make of [() => () => {}, () => new class Money {}(), () => [new Error("no")]]) {
    const { runs, module } = wanting(() => ({ value: make() }));
    const systems = durableSystems(kv, { module, prefix });
    const call = () => systems.run("a", ({ facts }) => facts.go = true);
    await assertFails(call, "NOT_SERIALIZABLE", '"DO"');
    assertEquals([runs, await systems.read("a")], [[], null]);
  }
  const { runs, module } = wanting(() => ({ value: () => {} }), () => ":#1");
  const systems = durableSystems(kv, { module, prefix });
  for (let i = 0; i < 2; i++) await systems.run("a", ({ facts }) => facts.go = true);
  assertEquals(runs.length, 1);
});

// A stored id that no longer matched would have its work run again, under a new key.
Deno.test("the ids of requirements are as format 1 has them", async () => {
  using kv = await openKv();
  const payload = () => ({
    text: 'a":#1',
    "odd name": [1.5, null, undefined, true, 2n],
    at: new Date(0),
    nested: { z: new Set([2, 1]), a: new Map([["k", new Uint8Array([1, 2])]]) },
    found: [/a/g, new URL("a:b#1")],
  });
  const modules = { plain: wanting(payload).module, keyed: wanting(payload, () => "k").module };
  await durableSystems(kv, { modules, prefix })
    .run("a", ({ facts }) => facts.plain.go = facts.keyed.go = true);
  assertEquals((await bodyIn(kv, "a")).work.map(({ id }) => id), [
    "keyed.do:k",
    'plain.DO{"at":("1970-01-01T00:00:00.000Z"),"found":[(/a/g),("a:b#1")],' +
    '"nested":{"a":Map(["k",(1,2)]),"z":Set(1,2)},"odd name":[1.5,null,undefined,true,2n],' +
    '"text":"a\\":#1"}',
  ]);
});
