import { assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { harness, started } from "../../support/harness.ts";
import type { Policy } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

const retry = { attempts: 3, initialDelay: 100 };

/** Two loads behind one `loading` flag, which a helper raises and lowers. */
async function sharing(policy: Policy) {
  const server = new Server<string>();
  const env = harness();
  const [no, yes] = [t.boolean().default(false), t.boolean().default(true)];
  async function load(name: "a" | "b", facts: Record<"a" | "b" | "loading", boolean>) {
    facts.loading = true;
    try {
      await server.ask(name);
      facts[name] = true;
    } finally {
      facts.loading = false;
    }
  }
  const module = createModule("m", {
    schema: { facts: { on: yes, loading: no, a: no, b: no } },
    constraints: {
      a: { when: (f) => f.on && !f.a && !f.loading, require: { type: "A" } },
      b: { when: (f) => f.on && !f.b && !f.loading, require: { type: "B" } },
    },
    resolvers: {
      a: { requirement: "A", ...policy, resolve: async (_, c) => void await load("a", c.facts) },
      b: { requirement: "B", ...policy, resolve: async (_, c) => void await load("b", c.facts) },
    },
  });
  return { server, system: await started(createSystem({ module, ...env.options })), ...env };
}

for (const cancel of ["withdrawn", "stale"] as const) {
  Deno.test(`R8: ${cancel} runs that share a flag each succeed once`, async () => {
    const { server, system } = await sharing({ cancel });
    await server.calls[0].reply();
    await server.calls[1].reply();
    assertEquals(server.inputs, ["a", "b"]);
    assertEquals([system.facts.a, system.facts.b, system.isSettled], [true, true, true]);
  });

  for (const timeout of [undefined, 5]) {
    const server = timeout ? "silent" : "down";
    Deno.test(`R8: ${cancel} runs that share a flag use up their attempts (${server})`, async () => {
      const { server, system, clock, errors } = await sharing({ cancel, retry, timeout });
      for (let i = 0; i < 40; i++) {
        await clock.advance(20);
        if (!timeout) { for (const call of [...server.calls]) await call.fail(); }
      }
      assertEquals(server.inputs.toSorted().join(""), "aaabbb");
      assertEquals([errors.length, system.facts.loading, system.isSettled], [2, false, true]);
    });
  }
}

Deno.test("R8: a retry waits while another run holds its flag", async () => {
  const { server, clock } = await sharing({ retry, timeout: 1000 });
  await clock.advance(1500);
  assertEquals(server.inputs, ["a", "b"]);
  await server.calls[1].reply();
  await clock.advance(100);
  assertEquals(server.inputs, ["a", "b", "a"]);
});

Deno.test("R4: a retry that waits for a flag is still cancelled by someone else", async () => {
  const { server, system, clock } = await sharing({ retry, timeout: 1000 });
  await clock.advance(1050);
  system.facts.on = false;
  await flush();
  assertEquals(system.status("A").inflight, 0);
  await server.calls[1].reply();
  assertEquals([server.inputs, system.isSettled, clock.waits], [["a", "b"], true, []]);
});
