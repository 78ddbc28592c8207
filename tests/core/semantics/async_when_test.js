import { assertEquals } from "@std/assert";
import { hasPassed } from "@setpoint/core";
import { Server } from "../../support/server.ts";
import { fail, load, program } from "../../support/program.ts";

/** A `when` whose answer takes `ms`. */
const slow = (wait, ms, when) => (facts) => {
  const holds = when(facts);
  return wait(ms).then(() => holds);
};

Deno.test("C3: a flag is a claim from its write: hidden, and taken back after a failure", async () => {
  using p = await program(
    { busy: false },
    ({ wait }) =>
      load(slow(wait, 30, (f) => !f.busy), async (f) => (f.busy = true, await wait(5), fail())),
  );
  await p.clock.advance(31);
  assertEquals([p.facts.busy, p.system.getSnapshot().facts.busy], [true, false]);
  await p.clock.advance(200);
  assertEquals([p.facts.busy, p.system.status("LOAD").failed, p.errors.length], [false, 1, 1]);
});

Deno.test("C3: a result that is cleared before the answer is loaded again", async () => {
  let calls = 0;
  using p = await program(
    { data: "" },
    ({ wait }) =>
      load(slow(wait, 50, (f) => !f.data), async (f) => (await wait(1), f.data = `x${++calls}`)),
  );
  await p.clock.advance(60);
  await p.set({ data: "" });
  await p.clock.advance(500);
  assertEquals([p.facts.data, p.system.isSettled], ["x2", true]);
});

Deno.test("C3: a run that ends before the answer that withdraws it is undone", async () => {
  using p = await program(
    { on: true, data: "" },
    ({ wait }) => load(slow(wait, 50, (f) => f.on), async (f) => (await wait(10), f.data = "late")),
  );
  await p.clock.advance(55);
  await p.set({ on: false });
  await p.clock.advance(500);
  assertEquals(p.facts.data, "");
});

Deno.test("C3: a change of payload cancels at once, whatever the answer will be", async () => {
  const server = new Server();
  using p = await program(
    { id: 1 },
    ({ wait }) =>
      load(slow(wait, 50, () => true), (f, c) => server.ask(f.id, c.signal), {}, {
        require: ({ id }) => ({ type: "LOAD", id }),
      }),
  );
  await p.clock.advance(50);
  await p.set({ id: 2 });
  assertEquals([server.inputs, server.aborted], [[1], [true]]);
});

Deno.test("C3: answers that come out of order take effect in order", async () => {
  const checks = new Server();
  let calls = 0;
  using p = await program({ on: true }, () => load((f) => checks.ask(f.on), () => void calls++));
  await checks.calls[0].reply(true);
  await p.set({ on: false });
  await p.set({ on: true });
  await checks.calls[2].reply(true);
  assertEquals([calls, p.system.isSettled], [1, false]);
  await checks.calls[1].reply(false);
  assertEquals([calls, p.system.isSettled], [2, true]);
});

Deno.test("C3: neither a batch nor a retry starts while a question is open", async () => {
  const policies = [
    (resolve) => ({ resolve: undefined, resolveBatch: resolve, batch: { windowMs: 20 } }),
    (resolve) => ({ resolve, retry: { attempts: 2, initialDelay: 20 } }),
  ];
  for (const [expected, policy] of policies.entries()) {
    let calls = 0;
    using p = await program(
      { on: true },
      ({ wait }) => load(slow(wait, 50, (f) => f.on), () => {}, policy(() => (calls++, fail()))),
    );
    await p.clock.advance(60);
    await p.set({ on: false });
    await p.clock.advance(500);
    assertEquals([calls, p.errors, p.system.isSettled], [expected, [], true]);
  }
});

Deno.test("C3: a retry that has waited for one answer waits for a later question too", async () => {
  let calls = 0;
  using p = await program(
    { level: 2 },
    ({ wait }) =>
      load(slow(wait, 50, (f) => f.level > 0), () => (calls++, fail()), {
        retry: { attempts: 2, initialDelay: 20 },
      }),
  );
  await p.clock.advance(60);
  await p.set({ level: 1 });
  await p.clock.advance(30);
  await p.set({ level: 0 });
  await p.clock.advance(500);
  assertEquals([calls, p.errors, p.system.isSettled], [1, [], true]);
});

Deno.test("C3, R12: a question that is open at a stop still withdraws done work", async () => {
  let calls = 0;
  using p = await program(
    { on: true },
    ({ wait }) => load(slow(wait, 50, (f) => f.on), () => void calls++),
  );
  await p.clock.advance(100);
  await p.set({ on: false });
  p.system.stop();
  await p.clock.advance(100);
  await p.set({ on: true });
  p.system.start();
  await p.clock.advance(500);
  assertEquals(calls, 2);
});

Deno.test("C3, T2: a failed run keeps its stamp if an input changes before the answer", async () => {
  using p = await program(
    { nextTry: 0, wanted: 1 },
    ({ wait, now }) =>
      load(
        slow(wait, 50, (f) => f.wanted > 0 && hasPassed(f.nextTry)),
        (f) => (f.nextTry = now() + 10, fail()),
      ),
  );
  await p.clock.advance(50);
  const { nextTry } = p.facts;
  await p.clock.advance(20);
  await p.set({ wanted: 0 });
  await p.clock.advance(500);
  assertEquals([nextTry > 0, p.facts.nextTry], [true, nextTry]);
});
