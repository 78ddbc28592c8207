/** What `explore` is given, checked as one would with fast-check's scheduler. */

import fc from "fast-check";
import { createSystem, type System } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import type { ExploreOptions } from "@setpoint/core/testing";
import { TimerQueue } from "../../core/testing/timer_queue.ts";

type Fakes = Record<string, unknown>;
export type Options = ExploreOptions<System, Fakes> & { module: never; tickMs?: number };

const drain = () => new Promise((resolve) => setImmediate(resolve));

/** Runs the actions in their order, with all else in the scheduler's. Gives the steps, if it fails. */
async function play(options: Options, scheduler: fc.Scheduler, actions: string[], dice: number[]) {
  const { module, tickMs, faults = [] } = options;
  const fakes = options.services!();
  let isGiven = !!options.given;
  const turn = () => isGiven ? Promise.resolve() : scheduler.schedule(Promise.resolve());
  const rolls = dice.values();
  let openCalls = 0;
  let isLooping = false;

  const timers = new TimerQueue(0);
  let awaitsTimer = false;
  const stored = new Map<string, string>();

  function open() {
    let isOpen = true;
    const call = async (name: string, args: unknown[]) => {
      await turn();
      if (faults.includes("fail") && rolls.next().value === 1) throw new Error("Failed");
      const result = (fakes[name] as (...args: unknown[]) => unknown)(...args);
      await turn();
      if (faults.includes("lostReply") && rolls.next().value === 1) throw new Error("Lost");
      return result;
    };
    const services = Object.fromEntries(
      Object.keys(fakes).map((name) => [name, (...args: unknown[]) => {
        openCalls++;
        return call(name, args).finally(() => openCalls--);
      }]),
    );
    const persistence = persistencePlugin({
      key: "page",
      storage: {
        getItem: (key) => stored.get(key),
        setItem: (key, text) => isOpen && stored.set(key, text),
      },
    });
    const system: System = createSystem({
      module,
      tickMs,
      services,
      clock: timers,
      plugins: faults.includes("reload") ? [persistence] : [],
      errorBoundary: {
        onError: ({ code }: { code: string }) => isLooping ||= code.endsWith("_LOOP"),
      },
    } as never);
    options.setup?.(system);
    system.start();
    return { system, close: () => (persistence.flush(), isOpen = false, system.destroy()) };
  }

  let page = open();
  options.given?.(page.system, { services: fakes });
  if (isGiven) await drain();
  isGiven = false;
  const sequence = scheduler.scheduleSequence(actions.map((name) => () => {
    if (name !== "reload") options.actions![name](page.system, { services: fakes });
    else page = (page.close(), open());
    return Promise.resolve();
  }));
  const holds = (rules: Options["always"]) =>
    Object.values(rules ?? {}).every((rule) =>
      rule(page.system.facts, { derive: page.system.derive, services: fakes, system: page.system })
    );

  try {
    for (let steps = 0;; steps++) {
      await drain();
      if (isLooping || !holds(options.always)) return steps;
      const isOver = (sequence.done || actions.length === 0) && openCalls === 0;
      if (isOver && page.system.isSettled) return holds(options.settled) ? undefined : steps;
      if (timers.timers.length > 0 && !awaitsTimer) {
        awaitsTimer = true;
        turn().then(() => (awaitsTimer = false, timers.timers[0] && timers.fireNext()));
      }
      if (scheduler.count() === 0 || steps === 2000) return steps;
      await scheduler.waitNext(1);
    }
  } finally {
    page.close();
  }
}

/** How many runs it takes to find a failure, and how many steps that has once it is shrunk. */
export async function fastCheck(options: Options, seed: number, numRuns: number) {
  const names = [
    ...Object.keys(options.actions ?? {}),
    ...options.faults?.filter((f) => f === "reload") ?? [],
  ];
  const actions = names.length > 0
    ? fc.array(fc.constantFrom(...names), { maxLength: 6 })
    : fc.constant([]);
  // One step of a call in four meets its fault.
  const dice = fc.array(fc.nat(3), { size: "medium", maxLength: 24 });
  let steps: number | undefined;
  const property = fc.asyncProperty(fc.scheduler(), actions, dice, async (...drawn) => {
    const failedAt = await play(options, drawn[0], [...drawn[1]], drawn[2]);
    steps = failedAt ?? steps;
    return failedAt === undefined;
  });
  const result = await fc.check(property, { seed, numRuns });
  if (result.errorInstance && steps === undefined) throw result.errorInstance;
  return result.failed ? { runs: result.numRuns, steps: steps! } : undefined;
}
