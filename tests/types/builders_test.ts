// Most of this file is checked by the compiler: a line that must not compile says so.

import { assertEquals } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import {
  constraint,
  createModule,
  createSystem,
  module,
  system,
  t,
  typedResolver,
  when,
} from "@setpoint/core";
import { defineResource, startSystem, systemResource } from "@setpoint/core/resources";
import { createTestSystem, mockResolver } from "@setpoint/core/testing";

const schema = {
  facts: { floor: t.number().default(0), doors: t.enum("open", "shut").default("shut") },
  derivations: { isHome: t.boolean() },
  events: { call: { floor: t.number() } },
  requirements: { MOVE: { way: t.enum("up", "down") }, RING: {} },
  services: { motor: t.object<{ turn(way: string): number }>() },
};
type Lift = typeof schema;
const services = { motor: { turn: () => 1 } };

// `IsExact` tells `any` from every other type, so each line also shows that none has leaked.
const lift = module("lift")
  .schema(schema)
  .init((facts) => assertType<IsExact<typeof facts.doors, "open" | "shut">>(true))
  .derive({ isHome: (facts) => facts.floor === 0, sign: (facts) => [facts.doors] })
  .events({
    call: (_, payload) => assertType<IsExact<typeof payload, { floor: number }>>(true),
    hold: (_, seconds: number) => seconds,
  })
  .constraints({
    home: when<Lift>((facts, derive) => {
      assertType<IsExact<[typeof facts.floor, typeof derive.isHome], [number, boolean]>>(true);
    }).require(() => ({ type: "MOVE", way: "down" })),
  })
  .resolvers({
    move: {
      requirement: "MOVE",
      resolve(req, { services }) {
        assertType<IsExact<typeof req, { type: "MOVE"; way: "up" | "down" }>>(true);
        assertType<IsExact<ReturnType<typeof services.motor.turn>, number>>(true);
      },
    },
  })
  .build();

Deno.test("the builders infer what createModule and createSystem do", () => {
  using one = system().module(lift).services(services).build();
  using many = system().modules({ lift }).services(services).build();
  assertType<IsExact<typeof one.derive.sign, ("open" | "shut")[]>>(true);
  assertType<IsExact<Parameters<typeof one.events.hold>, [number]>>(true);
  assertType<IsExact<typeof many.derive.lift.isHome, boolean>>(true);
  assertEquals([one.derive.sign, many.derive.lift.isHome], [["shut"], true]);
});

Deno.test("test systems, mocks and system resources keep the module's types", async () => {
  using tested = createTestSystem({
    module: lift,
    services,
    mocks: {
      resolvers: {
        MOVE: {
          resolve({ way }, { facts }) {
            assertType<IsExact<[typeof way, typeof facts.floor], ["up" | "down", number]>>(true);
          },
        },
      },
    },
  });
  await using app = await startSystem({
    motor: defineResource({ start: () => services.motor }),
    one: systemResource({ module: lift }),
    many: systemResource({ modules: { lift } }),
  });
  const { one, many } = app.system;
  const floors = [tested.facts.floor, one.facts.floor, many.facts.lift.floor];
  const mock = mockResolver("MOVE");
  assertType<IsExact<typeof floors, number[]>>(true);
  assertType<IsExact<typeof mock.calls[0]["way"], unknown>>(true);
  assertEquals(floors, [0, 0, 0]);
});

export function mustNotCompile() {
  // @ts-expect-error: `when` comes first
  constraint<Lift>().require({ type: "RING" });
  // @ts-expect-error: `require` comes before the options
  constraint<Lift>().when(() => true).build();
  // @ts-expect-error: no such fact
  when<Lift>((facts) => facts.speed);
  // @ts-expect-error: the payload is wrong
  when<Lift>(() => true).require({ type: "MOVE", way: "left" });
  // @ts-expect-error: no such type
  typedResolver<Lift>({ requirement: "FLY", resolve() {} });
  // @ts-expect-error: the schema comes first
  module("m").build();
  // @ts-expect-error: not what was declared
  module("m").schema(schema).derive({ isHome: () => 1 });
  // @ts-expect-error: one module or several, not both
  system().module(lift).modules({ lift });
  // @ts-expect-error: one module or several, not both
  createSystem({ module: lift, modules: { lift }, services });
  // @ts-expect-error: one module has no order
  system().module(lift).initOrder("auto");
  // @ts-expect-error: no such namespace
  system().modules({ lift }).initOrder(["stairs"]);
  // @ts-expect-error: the initial fact is wrong
  system().modules({ lift }).initialFacts({ lift: { doors: "ajar" } });
  // @ts-expect-error: no such type
  createTestSystem({ module: lift, services, mocks: { resolvers: { FLY: {} } } });
  // @ts-expect-error: the services are missing
  createTestSystem({ modules: { lift } });
  // @ts-expect-error: the service is wrong
  systemResource({ module: lift, services: { motor: 1 } });

  createModule("panel", {
    schema: { facts: { lit: t.boolean() } },
    crossModuleDeps: { lift: schema },
    derive: {
      // @ts-expect-error: its own facts are under `self`
      own: (facts) => facts.lit,
    },
    effects: {
      // @ts-expect-error: another module's facts are read-only
      write: { run: (facts) => facts.lift.floor = 1 },
    },
  });
}
