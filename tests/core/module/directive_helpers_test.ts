import { assert, assertEquals } from "@std/assert";
import {
  Backoff,
  createModule,
  createSystemWithStatus,
  diffSnapshots,
  forType,
  isSignedSnapshot,
  req,
  signSnapshot,
  t,
} from "@setpoint/core";

const load = req("LOAD");

Deno.test("req makes requirements of its type, whatever the payload says", () => {
  assertEquals(load({ id: 1 }), { type: "LOAD", id: 1 });
  assertEquals(load(), { type: "LOAD" });
  assertEquals(load({ type: "OTHER" }), { type: "LOAD" });
});

Deno.test("a module that uses req, forType and Backoff runs in a system with status", async () => {
  const module = createModule("user", {
    schema: {
      facts: { id: t.number().default(1), name: t.string().optional() },
      requirements: { LOAD: { id: t.number() }, SAVE: {} },
    },
    constraints: { loaded: { when: ({ name }) => !name, require: ({ id }) => load({ id }) } },
    resolvers: {
      save: { requirement: forType("SAVE"), resolve: (_, { facts }) => facts.name = "wrong" },
      load: {
        requirement: forType("LOAD"),
        retry: { attempts: 2, backoff: Backoff.Exponential, initialDelay: 1 },
        resolve({ id }, { facts, attempt }) {
          if (attempt === 1) throw new Error("busy");
          facts.name = `User ${id}`;
        },
      },
    },
  });
  const written: string[] = [];
  const { system, statusPlugin } = createSystemWithStatus({
    module,
    initialFacts: { id: 7 },
    plugins: [{ onFactSet: (key) => written.push(key) }],
  });
  using _ = system;
  system.start();
  assert(statusPlugin.getStatus("LOAD").isLoading);
  await system.settle();
  assertEquals([system.facts.name, written], ["User 7", ["name"]]);
  assert(!statusPlugin.getStatus("LOAD").isLoading);
});

Deno.test("isSignedSnapshot says whether there is a signature", async () => {
  const snapshot = { data: { plan: "pro" }, createdAt: 1 };
  assert(!isSignedSnapshot(snapshot));
  assert(isSignedSnapshot(await signSnapshot(snapshot, "secret")));
});

Deno.test("a diff of distributable snapshots says whether the version changed", () => {
  const snapshot = { data: { plan: "pro" }, createdAt: 1, version: "a" };
  assertEquals(diffSnapshots(snapshot, { ...snapshot, createdAt: 2 }).versionChanged, false);
  assertEquals(diffSnapshots(snapshot, { ...snapshot, version: "b" }).versionChanged, true);
});
