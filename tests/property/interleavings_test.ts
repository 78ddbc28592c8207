import { assert, assertEquals, assertThrows } from "@std/assert";
import { createSystem } from "@setpoint/core";
import fc from "fast-check";
import { flush } from "../support/clock.ts";
import { harness } from "../support/harness.ts";
import { type Settings, SIGNED, World } from "./world.ts";

const settings: fc.Arbitrary<Settings> = fc.record({
  cancel: fc.constantFrom("withdrawn", "stale", "never"),
  attempts: fc.constantFrom(1, 2),
  timeout: fc.constantFrom(undefined, 40),
  concurrency: fc.constantFrom(undefined, 1, 2),
  maxSize: fc.constantFrom(undefined, 2),
  partial: fc.boolean(),
  tidy: fc.boolean(),
});

// deno-fmt-ignore
const BASIC = [
  "id", "id", "query", "items", "event", "failingEvent", "reply", "reply", "reply", "fail", "wait",
  "wait", "stop", "start", "start", "retry", "batch",
] as const;
const EXTENDED = [...BASIC, "undo", "redo", "registration"] as const;

/** `n` is the step's argument. Without `pause`, the next step comes before any microtask. */
interface Step {
  action: typeof EXTENDED[number];
  n: number;
  guest: boolean;
  pause: boolean;
}

async function play(settings: Settings, steps: Step[], timeTravel: boolean): Promise<void> {
  const world = new World(settings);
  const { clock, errors, options } = harness();
  const modules = { host: world.module(), guest: world.module() };
  using system = createSystem({ modules, debug: { timeTravel }, ...options });
  const names = () => Object.keys(system.facts) as (keyof typeof modules)[];
  let heard = system.derive.host.summary;
  system.watch("host.summary", (summary) => heard = summary);
  /** Tokens that time travel wrote back. It, and not their run, is then the last writer. */
  const restored = new Set<number>();

  async function perform({ action, n, guest }: Step): Promise<void> {
    const name = guest ? names().at(-1)! : "host";
    const { unanswered } = world;
    switch (action) {
      case "id":
      case "query":
        return void (system.facts[name][action] = n % 4);
      case "items":
        return void (system.facts[name].items = [1, 2, 4].filter((bit) => n & bit));
      case "batch":
        return system.batch(() => {
          const facts = system.facts[name];
          [facts.id, facts.query] = [n % 4, facts.id];
        });
      case "event":
        return system.events[name].move({ id: n % 4, fail: false });
      case "failingEvent":
        return void assertThrows(() => system.events[name].move({ id: n, fail: true }), RangeError);
      case "reply":
      case "fail":
        return unanswered[n % unanswered.length]?.answer?.(action === "reply");
      case "wait":
        return await clock.advance(n * 8);
      case "undo":
      case "redo":
        system.debug![action === "undo" ? "goBack" : "goForward"](1 + n % 2);
        return names().forEach((ns) =>
          SIGNED.forEach((key) => restored.add(system.facts[ns][key]))
        );
      case "registration":
        if (names().includes("guest")) return system.unregisterModule("guest");
        return void system.registerModule("guest", world.module());
      default:
        return system[action]();
    }
  }

  function check(): void {
    assertEquals(world.faults, []);
    assertEquals(errors.filter(({ source }) => source !== "resolver"), []);
    assertEquals(heard, system.derive.host.summary, "a listener missed a change");
    for (const name of names()) {
      const facts = { ...system.facts[name] };
      const sum = facts.id + facts.query;
      const summary = `${sum} ${facts.busy ? sum : facts.profile} ${facts.items}`;
      assertEquals(system.derive[name].summary, summary);
      for (const key of SIGNED) {
        // What a "never" run wrote before its timeout stays.
        const kept = restored.has(facts[key]) ||
          settings.cancel === "never" && key.endsWith("Note");
        const writer = world.attempts[facts[key] - 1];
        assert(kept || !writer?.cancelled, `${name}.${key} was last written by a cancelled run`);
      }
    }
  }

  system.start();
  for (const step of steps) {
    const performing = perform(step);
    if (step.action === "wait") await performing;
    else performing.catch((error) => world.faults.push(`${step.action} threw ${error.stack}`));
    if (step.pause) await flush();
    check();
  }

  // It must come to rest while the server is down or silent. Once the server is healthy, one retry
  // for what is parked must put everything right.
  system.start();
  for (const server of settings.timeout ? ["silent", "down", "up"] : ["down", "up"]) {
    system.retry();
    await flush();
    const answers = server !== "silent";
    for (let round = 0; !system.isSettled || answers && world.unanswered.length; round++) {
      assert(round < 80, `it does not settle (${server}): ${JSON.stringify(system.inspect())}`);
      if (answers) { for (const attempt of world.unanswered) attempt.answer!(server === "up"); }
      await clock.advance(answers ? 10 : 40);
      check();
    }
  }
  await system.settle();
  assertEquals(clock.waits, []);
  for (const name of names()) {
    const { id, loadedId, query, answered, hinted, busy } = system.facts[name];
    assert(id === 0 || loadedId === id, `${name} never loaded ${id}`);
    if (busy && settings.cancel === "never") continue;
    assert(!busy, `${name} is stuck on its flag`);
    assert(query === 0 || answered === query, `${name} never answered ${query}`);
    assert(query < 2 || hinted === query, `${name} never hinted at ${query}`);
  }
  assertEquals(system.inspect().unmet.filter(({ state }) => state !== "done"), []);
  for (const type of ["LOAD", "SEARCH", "HINT", "STOCK"] as const) {
    const { pending, inflight } = system.status(type);
    assertEquals([pending, inflight], [0, 0], type);
  }
}

const suites = [
  ["writes, events, late answers, failures, timeouts, batches, stop and start", BASIC],
  ["undo, redo and module registration too", EXTENDED],
] as const;

for (const [name, actions] of suites) {
  Deno.test(`the promise holds for any interleaving of ${name}`, async () => {
    const step = fc.record({
      action: fc.constantFrom(...actions),
      n: fc.nat(7),
      guest: fc.boolean(),
      pause: fc.constantFrom(true, true, false),
    });
    const steps = fc.array(step, { maxLength: 60, size: "max" });
    await fc.assert(
      fc.asyncProperty(
        settings,
        steps,
        (settings, steps) => play(settings, steps, actions === EXTENDED),
      ),
      // For a longer search: PROPERTY_RUNS=20000 PROPERTY_SEED=7
      {
        seed: Number(Deno.env.get("PROPERTY_SEED") ?? 1),
        numRuns: Number(Deno.env.get("PROPERTY_RUNS") ?? 400),
        includeErrorInReport: true,
      },
    );
  });
}
