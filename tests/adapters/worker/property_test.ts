import { assert, assertEquals } from "@std/assert";
import { createModule, type SystemView, t } from "@setpoint/core";
import { serveSystem } from "@setpoint/core/worker";
import fc from "fast-check";
import { flush } from "../../support/clock.ts";
import { Server } from "../../support/server.ts";
import { connectOver } from "./setup.ts";
import { Wire } from "./wire.ts";

/** Only the page changes `own`. The page, the worker and a resolver all change `shared`. */
const NAMES = ["own", "shared"] as const;

function moduleOver(server: Server<number>) {
  return createModule("world", {
    schema: {
      facts: {
        own: t.number().min(0).default(0),
        shared: t.number().min(0).default(0),
        loaded: t.number().default(0),
        /** The number of the last of the page's steps that the worker has seen. */
        step: t.number().default(0),
      },
      requirements: { LOAD: { id: t.number() } },
    },
    derive: { moment: ({ own, shared, step }) => ({ own, shared, step }) },
    events: {
      add: (facts, by: number) => void Object.assign(facts, { shared: 1, own: facts.own + by }),
      mark: (facts, step: number) => void (facts.step = step),
    },
    constraints: {
      load: {
        when: (facts) => facts.own !== facts.loaded,
        require: (facts) => ({ type: "LOAD", id: facts.own }),
      },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        async resolve({ id }, { facts }) {
          facts.shared = 7;
          await server.ask(id);
          facts.loaded = id;
        },
      },
    },
  });
}

// deno-fmt-ignore
const ACTIONS = [
  "own", "own", "shared", "event", "workerWrite", "reply", "tick", "toWorker", "toWorker", "toPage",
  "toPage", "settle",
] as const;

/** Small numbers, so that equal writes are common. A negative one makes the worker refuse. */
const steps = fc.array(
  fc.record({ action: fc.constantFrom(...ACTIONS), n: fc.integer({ min: -1, max: 3 }) }),
  { maxLength: 40, size: "max" },
);

async function play(plan: { action: typeof ACTIONS[number]; n: number }[], prefix: string) {
  const server = new Server<number>();
  const module = moduleOver(server);
  const wire = new Wire();
  let passes = 0;
  const plugins = [{ onReconcileEnd: () => passes++ }];
  using system: SystemView = prefix
    ? serveSystem({ modules: { ns: module }, plugins }, wire.worker)
    : serveSystem({ module, plugins }, wire.worker);
  const { mirror, errors } = await connectOver<never>(wire);
  const page: SystemView = mirror;
  const read = (name: string) => page.read(prefix + name);
  const events = (prefix ? page.events.ns : page.events) as Record<string, (n: number) => void>;
  const written = new Map<string, { step: number; value: number }>();
  const model = { own: 0, refusals: 0 };
  const settles: Promise<void>[] = [];
  passes = 0;

  /** Each fact is the page's write until the worker has seen that, and then from the derivation's moment. */
  function check(): void {
    const moment = read("moment") as Record<string, number>;
    assertEquals(read("step"), moment.step);
    for (const name of NAMES) {
      const write = written.get(name);
      assertEquals(read(name), write && write.step > moment.step ? write.value : moment[name]);
    }
  }
  // What this throws is reported, and so counts among the errors.
  page.subscribe([...NAMES, "moment"].map((name) => prefix + name), check);

  for (const [index, { action, n }] of plan.entries()) {
    const step = index + 1;
    if (action === "own" || action === "shared") {
      written.set(action, { step, value: n });
      page.facts.$store.set(prefix + action, n);
      events.mark(step);
      if (n < 0) model.refusals++;
      else if (action === "own") model.own = n;
    } else if (action === "event") {
      events.add(n);
      if (model.own + n < 0) model.refusals++;
      else model.own += n;
    } else if (action === "settle") {
      events.mark(step);
      settles.push(page.settle().then(() => assert(read("step") as number >= step)));
    } else if (action === "workerWrite") system.facts.$store.set(`${prefix}shared`, n + 1);
    else if (action === "reply") await server.calls.at(-Math.abs(n))?.reply();
    else if (action === "tick") await flush();
    else await wire[action === "toWorker" ? "page" : "worker"].deliver();
    check();
  }

  await wire.drain();
  await server.calls.at(-1)?.reply();
  await Promise.all([...settles, page.settle(), wire.drain()]);
  assertEquals(errors.map(({ code }) => code), Array(model.refusals).fill("INVALID_FACT"));
  assertEquals([read("own"), read("loaded"), page.isSettled], [model.own, model.own, true]);
  assertEquals([page.getSnapshot(), page.inspect()], [system.getSnapshot(), system.inspect()]);
  assert(Math.max(wire.page.posted.length, wire.worker.posted.length) <= passes);
}

for (const [kind, prefix] of [["one module", ""], ["namespaces", "ns."]]) {
  Deno.test(`writes, events and delayed messages keep a mirror true, with ${kind}`, () =>
    fc.assert(fc.asyncProperty(steps, (plan) => play(plan, prefix)), { seed: 7, numRuns: 100 }));
}
