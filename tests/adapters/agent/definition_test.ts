import { assertEquals } from "@std/assert";
import { stub } from "@std/testing/mock";
import * as v from "valibot";
import { z } from "zod";
import { createStore, createSystem, t, withConstraints, withFactStore } from "@setpoint/core";
import { createAgent } from "@setpoint/core/agent";
import { readSource } from "../../../scripts/shell.ts";
import { assertFails } from "../../support/harness.ts";
import { scriptedModel } from "./scripted.ts";

const run = () => {};

Deno.test("a mistake in an agent's definition is thrown, with its place", () => {
  const cases: [options: object, ...words: string[]][] = [
    [{ tools: { pay: {} } }, '"pay"', '"run"'],
    [{ tools: { "pay back": { run } } }, '"pay back"', "letters"],
    [{ tools: { pay: { run, input: { type: "object" } } } }, '"pay"', "Standard Schema"],
    [{ tools: { pay: { run, input: v.object({}) } } }, '"pay"', '"jsonSchema"'],
    [{ tools: { pay: { run, input: z.object({ at: z.date() }) } } }, '"jsonSchema"', "Date"],
    [{ tools: { pay: { run, jsonSchema: {} } } }, '"pay"', '"input"'],
    [{ tools: { pay: { run, cancel: "always" } } }, "pay", '"always"'],
    [{ tools: { pay: { run } }, agents: { pay: { description: "Pays" } } }, '"pay"', "no tool has"],
    [{ agents: { billing: {} } }, '"billing"', '"description"'],
    [{ agents: { billing: { description: "B", tools: { pay: {} } } } }, '"billing/pay"'],
    [{ output: v.string() }, '"output"', '"jsonSchema"'],
    [{ tools: { pay: { run, needsApproval: true } } }, '"pay/needsApproval"', "approve"],
    [{ agents: { billing: { description: "B", budget: {} } } }, '"billing/budget"'],
    [{ tools: { pay: { inputSchema: z.object({}) } } }, '"pay"', '"execute"'],
    [{ tools: { pay: { execute: run, cancle: "never" } } }, '"pay/cancle"'],
    [{ tools: { search: { type: "provider", needsApproval: true } } }, '"search"', "provider runs"],
    [{ settings: { maxTokens: 9 } }, '"settings.maxTokens"', "maxOutputTokens"],
    [{ settings: { maxRetries: 1 } }, '"settings.maxRetries"', '"retry"'],
    [{ settings: { temperature: "0" } }, '"settings.temperature"', "a number"],
    [{ settings: { toolChoice: "any" } }, '"settings.toolChoice"', '"required"'],
    [{ settings: { toolChoice: { type: "tool", toolName: "pay" } } }, '"pay"'],
    [{ settings: { tools: [{ type: "provider" }] } }, '"settings.tools"', '"name"'],
    [{ prepareStep: {} }, '"prepareStep"'],
    [{ guards: {} }, '"guards"'],
    [{ budget: 500 }, '"budget"'],
    [{ budget: { tokens: NaN } }, '"budget"'],
    [{ maxSteps: 0 }, '"maxSteps"'],
    [{ guard: { input: run } }, '"guard"'],
    [{ guard: { inputs: [run] } }, '"guard"'],
    [{ guard: [run] }, '"guard"'],
    [{ guard: run }, '"guard"'],
    [{ facts: { draft: t.string() } }, '"draft"'],
    [{ facts: { status: t.string() } }, '"status"'],
    [{ resolvers: { STOP: { requirement: "X", resolve: run } } }, '"STOP"'],
  ];
  for (const [options, ...words] of cases) {
    assertFails(() => createAgent("shop", options), "INVALID_MODULE", '"shop"', ...words);
  }
});

Deno.test("a sound definition causes no warning", () => {
  using warn = stub(console, "warn");
  const tools = { pay: { description: "Pays", approve: true, cancel: "never", run } } as const;
  createAgent("shop", { tools, agents: { billing: { description: "Bills", tools } } });
  assertEquals(warn.calls, []);
});

Deno.test("a model that is missing, a name, or of another version is refused at the start", () => {
  const module = createAgent("shop");
  for (const model of [undefined, null, "openai/gpt", { specificationVersion: "v2" }]) {
    const create = () => createSystem({ module, services: { model: model as never } });
    assertFails(create, "INVALID_SERVICE", '"model"', "provider");
  }
});

Deno.test("an agent runs in a store with two features, and names one that is missing", async () => {
  const options = { module: createAgent("shop"), services: { model: scriptedModel([]) } };
  const create = () => createStore({ ...options, features: [withConstraints] });
  assertFails(create, "MISSING_FEATURE", "withFactStore");

  using store = createStore({ ...options, features: [withConstraints, withFactStore] });
  store.start();
  store.events.send({ text: "Hello" });
  await store.settle();
  assertEquals(store.derive.answer, "Done.");
});

Deno.test("agents are built on the public API alone, and load nothing of the AI SDK", () => {
  const imports = [...readSource()].filter(([path]) => path.startsWith("adapters/agent/"))
    .flatMap((
      [, text],
    ) => [...text.matchAll(/^(?:import|export|}) (type )?.*from "(?!\.\/)(.*)"/gm)])
    .map(([, type = "", from]) => from.endsWith("/mod.ts") ? from : type + from);
  assertEquals(
    new Set(imports),
    new Set(["../../mod.ts", "type ../../core/no_inference.ts", "type @standard-schema/spec"]),
  );
});
