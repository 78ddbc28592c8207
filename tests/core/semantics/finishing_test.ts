import { assertEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { only, started } from "../../support/harness.ts";
import { loading } from "../../support/modules.ts";
import { Server } from "../../support/server.ts";

/** A load whose result is taken up at once, by something that writes one of the load's inputs. */
async function handingOver(to: "effect" | "resolver", after?: (facts: { data: string }) => void) {
  const server = new Server<void, string>();
  const module = createModule("m", {
    schema: { facts: { step: t.string().default("new"), data: t.string().default("") } },
    constraints: {
      load: { when: (f) => f.step === "new", require: { type: "LOAD" } },
      show: { when: (f) => to === "resolver" && f.step === "loaded", require: { type: "SHOW" } },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        cancel: "stale",
        async resolve(_, { facts, signal }) {
          facts.data = await server.ask(undefined, signal);
          facts.step = "loaded";
          if (!after) return;
          await Promise.resolve();
          after(facts);
        },
      },
      show: { requirement: "SHOW", resolve: (_, { facts }) => void (facts.step = "shown") },
    },
    effects: {
      show: { run: (f) => void (to === "effect" && f.step === "loaded" && (f.step = "shown")) },
    },
  });
  const system = await started(createSystem({ module }));
  await only(server.calls).reply("result");
  return [system.getSnapshot().facts, server.aborted, system.isSettled] as unknown[];
}

for (const to of ["effect", "resolver"] as const) {
  Deno.test(`R4: a run that has returned is not undone by the ${to} that its result woke`, async () => {
    assertEquals(await handingOver(to), [{ step: "shown", data: "result" }, [false], true]);
  });

  Deno.test(`R4: a run that has not returned is cancelled by the ${to}, however soon it does`, async () => {
    for (const after of [() => {}, (facts: { data: string }) => facts.data = "late"]) {
      assertEquals(await handingOver(to, after), [{ step: "shown", data: "" }, [true], true]);
    }
  });
}

Deno.test('R3: a result that an older "never" run overwrites in the same tick is loaded again', async () => {
  const { server, system } = await loading({ cancel: "never" });
  system.facts.id = 2;
  await flush();
  await Promise.all([server.calls[1].reply("user-2"), server.calls[0].reply("user-1")]);
  assertEquals(server.inputs, [1, 2, 2]);
  await server.calls[2].reply("user-2");
  assertEquals(system.facts.profile, "user-2");
});
