import { assertEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import { createModule, createSystem } from "@setpoint/core";
import { runtimeOf } from "../../../core/store/mod.ts";
import { started } from "../../support/harness.ts";

Deno.test("the library's own hooks frame user code, and see errors without hiding them", async () => {
  using logged = stub(console, "error");
  const calls: string[] = [];
  const module = createModule("m", {
    schema: { facts: {} },
    constraints: { wants: { when: () => calls.push("when") > 0, require: { type: "UNKNOWN" } } },
    effects: { acts: { run: () => void calls.push("run") } },
  });
  using system = createSystem({ module });
  runtimeOf(system).plugins.use({
    onConstraintStart: (id) => calls.push(`before ${id}`),
    onEffectEnd: (id) => calls.push(`after ${id}`),
    onErrorSeen: (error) => calls.push(error.code),
  });
  await started(system);
  assertEquals(calls, ["before wants", "when", "NO_RESOLVER", "run", "after acts"]);
  assertEquals(logged.calls.length, 1);
});
