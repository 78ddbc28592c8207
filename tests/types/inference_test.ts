import { assertEquals } from "@std/assert";
import type { IsExact } from "@std/testing/types";
import { assertType } from "@std/testing/types";
import {
  createModule,
  createSystem,
  type InferDerivations,
  type InferEvents,
  type InferFacts,
  type ObservableKeys,
  type RequirementTypeStatus,
  shallowEqual,
  type SystemEvent,
  type SystemInspection,
  t,
} from "@setpoint/core";

const schema = {
  facts: { count: t.number(), tags: t.array().of(t.string()), note: t.nullable(t.string()) },
  derivations: { double: t.number() },
  events: { set: { to: t.number().optional() } },
};
const module = createModule("counter", {
  schema,
  init: (facts) => facts.count = 0,
  derive: { double: (facts) => facts.count * 2, isBig: (facts) => facts.count > 9 },
  events: {
    set: (facts, { to = 0 }) => facts.count = to,
    add: (facts, { step = 1 }: { step?: number }) => facts.count += step,
    sub: (facts, { step = 1 }: { step?: number } = {}) => facts.count -= step,
  },
});

Deno.test("types are read off a schema or a module by Directive's names", () => {
  type Facts = { count: number; tags: string[]; note: string | null };
  assertType<IsExact<InferFacts<typeof schema>, Facts>>(true);
  assertType<IsExact<InferFacts<typeof module>, Facts>>(true);
  assertType<IsExact<InferDerivations<typeof schema>, { double: number }>>(true);
  assertType<IsExact<InferDerivations<typeof module>["isBig"], boolean>>(true);
  assertType<IsExact<ObservableKeys<typeof schema>, keyof Facts | "double">>(true);
  assertType<IsExact<InferEvents<typeof module>["type"], "set" | "add" | "sub">>(true);

  using system = createSystem({ module });
  const event = { type: "set", to: 2 } satisfies InferEvents<typeof schema> & SystemEvent;
  system.dispatch(event);
  const status: RequirementTypeStatus = system.status("LOAD");
  const inspection: SystemInspection = system.inspect();
  assertEquals([system.facts.count, status.failed, shallowEqual(inspection.unmet, [])], [
    2,
    0,
    true,
  ]);
});

Deno.test("I1: a payload may be left out only if the handler can do without", () => {
  using system = createSystem({ module });
  system.events.set();
  system.events.sub();
  system.events.add({});
  // @ts-expect-error: the handler would destructure `undefined`.
  void (() => system.events.add());
  assertEquals(system.facts.count, 0);
});
