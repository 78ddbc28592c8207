// Whole programs in the forms that people bring from Directive, through the public entry points.

import { assertEquals, assertStringIncludes } from "@std/assert";
import { createModule, createSystem, DirectiveError, type Plugin, t } from "@setpoint/core";
import { harness, only } from "../support/harness.ts";

interface Parcel {
  code: string;
  depot: string;
}

/** A courier on loopback that knows every parcel but "lost", and the codes that it was asked for. */
function courier() {
  const asked: string[] = [];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, ({ url }) => {
    const code = new URL(url).pathname.slice(1);
    asked.push(code);
    return code === "lost"
      ? new Response("no such parcel", { status: 404 })
      : Response.json({ code, depot: "Leeds" });
  });
  async function find(code: string): Promise<Parcel> {
    const response = await fetch(`http://127.0.0.1:${server.addr.port}/${code}`);
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }
  return { asked, find, [Symbol.asyncDispose]: () => server.shutdown() };
}

/** The flag-guarded load: no payload, and a resolver that catches its own error. */
function tracking(find: (code: string) => Promise<Parcel>) {
  return createModule("tracking", {
    schema: {
      facts: {
        code: t.string(),
        parcel: t.object<Parcel>().nullable(),
        searching: t.boolean().default(false),
        problem: t.string().nullable(),
      },
      derivations: { stage: t.string<"none" | "lost" | "found">() },
      events: {},
      requirements: { LOCATE: {} },
    },
    derive: { stage: (f) => f.parcel ? "found" : f.problem ? "lost" : "none" },
    constraints: {
      located: { when: (f) => f.code && !f.searching && !f.parcel, require: { type: "LOCATE" } },
    },
    resolvers: {
      locate: {
        requirement: "LOCATE",
        retry: { attempts: 2, backoff: "linear" },
        async resolve(_, { facts }) {
          facts.searching = true;
          await find(facts.code).then(
            (parcel) => facts.parcel = parcel,
            (error) => facts.problem = error.message,
          );
          facts.searching = false;
        },
      },
    },
  });
}

Deno.test("program: a flag-guarded load asks once for what fails, then loads the next", async () => {
  await using api = courier();
  using system = createSystem({ module: tracking(api.find) });
  system.start();
  system.facts.code = "lost";
  await system.settle();
  assertEquals([system.derive.stage, system.facts.searching], ["lost", false]);
  assertStringIncludes(system.explain("LOCATE")!, "parked");
  system.facts.code = "p7";
  await system.when((facts) => facts.parcel, { timeout: 5000 });
  assertEquals([system.read("stage"), api.asked], ["found", ["lost", "p7"]]);
});

Deno.test("program: a machine whose undeclared requirement carries the next state", async () => {
  const log: string[] = [];
  const washer = createModule("washer", {
    schema: { facts: { cycle: t.string<"fill" | "wash" | "drain">(), litres: t.number() } },
    init(facts) {
      facts.cycle = "fill";
      facts.litres = 0;
    },
    constraints: {
      filled: {
        when: (f) => f.cycle === "fill" && f.litres >= 40,
        require: { type: "STEP", next: "wash" },
      },
      overfull: {
        when: (f) => f.cycle === "wash" && f.litres > 50,
        require: { type: "STEP", next: "drain" },
      },
    },
    resolvers: {
      step: {
        requirement: "STEP",
        resolve: (req, context) => void (context.facts.cycle = req.next),
      },
    },
    effects: {
      announce: {
        run(facts, prev) {
          if (prev?.cycle !== facts.cycle) log.push(`${prev?.cycle ?? "off"} to ${facts.cycle}`);
        },
      },
    },
  });
  using system = createSystem({ module: washer });
  system.start();
  for (const litres of [10, 45, 60]) {
    system.facts.litres = litres;
    await system.settle();
  }
  assertEquals(log, ["off to fill", "fill to wash", "wash to drain"]);
});

const scores = createModule("scores", {
  schema: { facts: { laps: t.array(t.number()), unit: t.string() }, events: { lap: {} } },
  init(facts) {
    facts.laps = [];
    facts.unit = "s";
  },
  derive: {
    best: (facts) => Math.min(...facts.laps),
    board: (facts, derive) => ({ best: `${derive.best} ${facts.unit}` }),
  },
  events: {
    lap: (facts, event) => void (facts.laps = [...facts.laps, event.payload]),
    strike(facts, payload: { over: number }) {
      facts.laps = facts.laps.filter((lap) => lap <= payload.over);
    },
  },
});

Deno.test("program: a store with actions, selectors, subscriptions and undo", async () => {
  using system = createSystem({ module: scores, debug: { timeTravel: true } });
  const copies: unknown[] = [];
  const bests: number[] = [];
  system.facts.$store.subscribeAll(() => copies.push(system.facts.$store.toObject()));
  system.watch("best", (best) => bests.push(best));
  system.start();
  system.batch(() => [61, 58, 90].forEach((payload) => system.dispatch({ type: "lap", payload })));
  await system.settle();
  system.events.strike({ over: 60 });
  assertEquals(copies, [{ laps: [61, 58, 90], unit: "s" }, { laps: [58], unit: "s" }]);
  system.debug?.goBack();
  assertEquals([system.facts.laps, bests], [[61, 58, 90], [58]]);

  using other = createSystem({ module: scores });
  other.restore(system.getSnapshot());
  const { data } = other.getDistributableSnapshot({ includeDerivations: ["board"], ttlSeconds: 9 });
  assertEquals(data, { board: { best: "58 s" } });
});

Deno.test("program: a plugin that throws is reported, and the next one still hears", () => {
  const { errors, options } = harness();
  const heard: string[] = [];
  const plugins: Plugin[] = [
    { name: "faulty", onFactSet: () => JSON.parse("{") },
    { onFactSet: (key, value, prev) => heard.push(`${key}: ${prev} to ${value}`) },
  ];
  using system = createSystem({ ...options, module: scores, plugins });
  system.facts.unit = "ms";
  assertEquals([heard, only(errors) instanceof DirectiveError], [["unit: s to ms"], true]);
});
