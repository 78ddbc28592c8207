import { assert, assertEquals, assertNotEquals, assertThrows } from "@std/assert";
import {
  createModule,
  createStore,
  createSystem,
  SetpointError,
  t,
  withConstraints,
  withModules,
  withRunKeys,
} from "@setpoint/core";
import type { PersistenceOptions } from "@setpoint/core/plugins";
import { flush } from "../../../support/clock.ts";
import { assertError, only, started } from "../../../support/harness.ts";
import { MemoryStorage, persisted, SlowStorage } from "./support.ts";

interface Call extends PromiseWithResolvers<void> {
  key: string;
  /** What storage held when the call was made. */
  stored: string | undefined;
}

const shop = createModule("shop", {
  schema: {
    facts: {
      status: t.string().default("open"),
      card: t.string().default("4242"),
      isSignedIn: t.boolean().default(true),
      flag: t.string().optional(),
      refunds: t.array<number>().default([]),
    },
    services: { send: t.object<(key: string) => Promise<void>>() },
  },
  constraints: {
    placed: {
      when: (facts) => facts.isSignedIn && facts.status === "placing",
      require: (facts) => ({ type: "ORDER", card: facts.card }),
    },
    refunded: { when: () => true, require: (f) => f.refunds.map((id) => ({ type: "REFUND", id })) },
  },
  resolvers: {
    order: {
      requirement: "ORDER",
      cancel: "never",
      async resolve(_, { facts, services, idempotencyKey }) {
        if (facts.flag) facts.status = facts.flag;
        await services.send(idempotencyKey);
        facts.status = "placed";
      },
    },
    refund: {
      requirement: "REFUND",
      cancel: "never",
      batch: { windowMs: 10 },
      resolveBatch: (_, { services, idempotencyKey }) => services.send(idempotencyKey),
    },
  },
});

/** A disk and a server, and pages that come and go. */
function world(options: Partial<PersistenceOptions> = {}, disk = new MemoryStorage()) {
  const calls: Call[] = [];
  const stack = new DisposableStack();
  function send(key: string): Promise<void> {
    calls.push({ ...Promise.withResolvers<void>(), key, stored: disk.text });
    return calls.at(-1)!.promise;
  }
  async function open(isSignedIn = true, storage: PersistenceOptions["storage"] = disk) {
    const env = persisted(storage, { exclude: ["shop.card", "shop.isSignedIn"], ...options });
    const initialFacts = { shop: { isSignedIn } };
    const config = { modules: { shop }, services: { send }, initialFacts, ...env.options };
    const system = stack.use(await started(createSystem(config)));
    const set = (facts: Partial<typeof system.facts.shop>) => (
      Object.assign(system.facts.shop, facts), flush()
    );
    return { ...env, system, set };
  }
  const keys = () => calls.map(({ key }) => key);
  return { disk, calls, keys, open, [Symbol.dispose]: () => stack.dispose() };
}

for (const fate of ["is in flight", "has failed"]) {
  Deno.test(`C9: an order that ${fate} keeps its key over reloads, and the next has its own`, async () => {
    using it = world();
    let page = await it.open();
    await page.set({ status: "placing" });
    const [{ key, stored, reject }] = it.calls;
    assert(stored!.includes(key) && stored!.includes("placing") && !stored!.includes("4242"));
    if (fate === "has failed") reject(new Error("503")), await flush();
    for (let i = 0; i < 2; i++) page.system.destroy(), page = await it.open();
    assertEquals(it.keys(), [key, key, key]);

    it.calls[2].resolve();
    await flush();
    page.system.destroy();
    assert(!it.disk.text!.includes("keys"));
    await (await it.open()).set({ status: "placing" });
    assertNotEquals(it.keys()[3], key);
  });
}

Deno.test("C9: with an async storage, the call waits for the save", async () => {
  using it = world();
  const storage = new SlowStorage(it.disk);
  const page = await it.open(true, storage);
  await storage.answerAll();
  await page.set({ status: "placing" });
  assertEquals([it.calls.length, page.system.status("ORDER").pending], [0, 1]);
  await page.set({ flag: "" });
  await storage.answer();
  assert(only(it.calls).stored!.includes(it.calls[0].key), "a later change does not hold it up");

  page.system.destroy();
  await it.open(true, storage);
  await storage.answerAll();
  assertEquals(it.keys(), [it.calls[0].key, it.calls[0].key]);
});

Deno.test("C9: a run that is called for waits for its facts to be saved, and stores no key", async () => {
  using it = world();
  const page = await it.open();
  page.system.facts.shop.flag = "sending";
  page.system.run({ type: "shop.ORDER" }).catch(() => {});
  await flush();
  const { facts, keys } = JSON.parse(only(it.calls).stored!);
  assertEquals([facts["shop.flag"], keys], ["sending", undefined]);
});

Deno.test("C9: a save that fails is reported, and the order goes out", async () => {
  using it = world();
  it.disk.failsToWrite = () => true;
  const page = await it.open();
  await page.set({ status: "placing" });
  assertError(only(page.errors), "STORAGE_WRITE_FAILED");
  assertEquals(it.calls.length, 1);
});

type Change = { status?: string; isSignedIn?: boolean; flag?: string };

/** What happens before the reload and after it, and whether the second call is the same request. */
const STORIES: Record<string, [before: Change[], after: Change[], isSame: boolean]> = {
  "is wanted again only after a sign-in": [[{ isSignedIn: false }], [{ isSignedIn: true }], true],
  "is called off before the reload": [[{ status: "open" }], [{ status: "placing" }], false],
  "is called off after it": [
    [{ isSignedIn: false }],
    [{ status: "open" }, { status: "placing", isSignedIn: true }],
    false,
  ],
  "has set a flag, which the app puts back": [[{ flag: "busy" }], [{ status: "placing" }], true],
  "has set a flag, and is settled another way": [
    [{ flag: "busy" }],
    [{ status: "placed" }, { status: "placing" }],
    false,
  ],
};

for (const [story, [before, after, isSame]] of Object.entries(STORIES)) {
  Deno.test(`C9: an order that ${story} has ${isSame ? "the same" : "a new"} key`, async () => {
    using it = world();
    const first = await it.open();
    await first.set({ status: "placing", flag: before[0].flag });
    for (const change of before) await first.set(change);
    first.system.destroy();
    const second = await it.open(first.system.facts.shop.isSignedIn);
    assertEquals(it.calls.length, 1);
    for (const change of after) await second.set(change);
    assertEquals([it.calls.length, it.keys()[0] === it.keys()[1]], [2, isSame]);
  });
}

Deno.test("C9: no key is stored if none of the facts that want it is", async () => {
  using it = world({ include: ["shop.flag"] });
  await (await it.open()).set({ status: "placing" });
  assertEquals([it.calls.length, it.disk.text], [1, undefined]);
});

Deno.test("C9: batches are sent again as they were, after one save for each step", async () => {
  using it = world();
  const first = await it.open();
  for (const refunds of [[1, 2], [1, 2, 3]]) {
    await first.set({ refunds });
    await first.clock.advance(10);
  }
  assertEquals(it.disk.writes.length, 4);
  first.system.destroy();
  await (await it.open()).clock.advance(10);
  assertEquals(it.keys().slice(2), it.keys().slice(0, 2));
});

Deno.test("C9: a module that is registered again, and a tab that syncs, use the key", async () => {
  using it = world({ syncTabs: true });
  const [first] = [await it.open(), await it.open()];
  await first.set({ status: "placing" });
  first.system.unregisterModule("shop");
  await first.plugin.flush();
  first.system.registerModule("shop", shop);
  await flush();
  assertEquals([it.calls.length, new Set(it.keys()).size], [3, 1]);
});

Deno.test("C9: a stored record with keys opens, and a damaged key costs no fact", async () => {
  const text = Deno.readTextFileSync(
    new URL("../../../fixtures/persistence_v1_keys.json", import.meta.url),
  );
  const key = "0123456789abcdef0123456789abcdef";
  for (const stored of [text, text.replace(key, "?")]) {
    using it = world({}, new MemoryStorage(stored));
    const { errors } = await it.open();
    assertEquals([only(it.keys()) === key, errors], [stored === text, []]);
  }
});

Deno.test('C9: a persisted store with a "never" resolver needs withRunKeys, and then keeps keys', async () => {
  const disk = new MemoryStorage();
  const keys: string[] = [];
  const send = (key: string) => new Promise<void>(() => keys.push(key));
  const open = (hasRunKeys: boolean) =>
    createStore({
      module: shop,
      services: { send },
      initialFacts: { status: "placing" },
      features: [withConstraints, hasRunKeys && withRunKeys],
      ...persisted(disk).options,
    });
  const error = assertThrows(() => open(false), SetpointError, "withRunKeys");
  assertEquals(error.code, "MISSING_FEATURE");

  for (let i = 0; i < 2; i++) (await started(open(true))).destroy();
  assertEquals(keys, [keys[0], keys[0]]);
});

Deno.test("C9: a module that is refused for lack of withRunKeys leaves nothing behind", () => {
  using store = createStore({
    features: [withConstraints, withModules],
    ...persisted(new MemoryStorage()).options,
  });
  assertThrows(() => store.registerModule("shop", shop), SetpointError, "withRunKeys");
  assertThrows(() => store.unregisterModule("shop"), SetpointError, 'no module "shop"');
});
