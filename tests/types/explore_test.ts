// This file is checked by the compiler: a line that must not compile says so.

import { assertType, type IsExact } from "@std/testing/types";
import { createModule, t } from "@setpoint/core";
import { explore, type ExploreReport } from "@setpoint/core/testing";

const lift = createModule("lift", {
  schema: {
    facts: { floor: t.number().default(0) },
    services: { motor: t.object<{ turn(way: "up" | "down"): Promise<number> }>() },
  },
  derive: { isHome: (facts) => facts.floor === 0 },
  events: { call: (facts, floor: number) => facts.floor = floor },
});

Deno.test("explore takes its types from the module and from the fake world", async () => {
  const report = await explore({
    module: lift,
    initialFacts: { floor: 1 },
    services: () => ({ turns: [0], motor: { turn: (way: string) => way.length } }),
    actions: {
      call(system, { services }) {
        assertType<IsExact<Parameters<typeof system.events.call>, [payload: number]>>(true);
        assertType<IsExact<typeof services.turns, number[]>>(true);
      },
    },
    always: {
      typed(facts, { derive, services }) {
        type Seen = [typeof facts.floor, typeof derive.isHome, typeof services.turns];
        assertType<IsExact<Seen, [number, boolean, number[]]>>(true);
        return true;
      },
    },
    depth: 1,
  });
  assertType<IsExact<typeof report, ExploreReport>>(true);

  await explore({
    modules: { lift },
    services: () => ({
      motor: {
        turn(way) {
          assertType<IsExact<typeof way, "up" | "down">>(true);
          return 1;
        },
      },
    }),
    settled: {
      typed(facts, { derive }) {
        type Seen = [typeof facts.lift.floor, typeof derive.lift.isHome];
        assertType<IsExact<Seen, [number, boolean]>>(true);
        return true;
      },
    },
  });
});

export function mistakes() {
  const services = () => ({ motor: { turn: () => 1 } });
  const always = { anything: () => true };
  // @ts-expect-error: the module needs services.
  explore({ module: lift, always });
  // @ts-expect-error: the fake gives the wrong type.
  explore({ module: lift, services: () => ({ motor: { turn: () => "1" } }), always });
  // @ts-expect-error: there is no such fact.
  explore({ module: lift, services, always: { typo: (facts) => facts.flor } });
  // @ts-expect-error: a rule does not write.
  explore({ module: lift, services, always: { writes: (facts) => facts.floor = 1 } });
  // @ts-expect-error: the payload is a number.
  explore({ module: lift, services, always, actions: { go: (s) => s.events.call("1") } });
  // @ts-expect-error: there is no such fault.
  explore({ module: lift, services, always, faults: ["crash"] });
}
