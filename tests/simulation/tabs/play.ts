import { setOnline } from "@setpoint/core/query";
import { check } from "../kit/mod.ts";
import type { Program } from "./program.ts";
import { World } from "./world.ts";

/** Longer than any backoff that a program can reach, and shorter than `keepMs`. */
const REST_MS = 100_000;

/** Mends the network and wakes the tabs. Once they have come to rest, all must be in order. */
async function checkEnd(world: World, { syncTabs }: Program): Promise<void> {
  const { timeline, browser, tabs, changes } = world;
  world.network = "up";
  if (tabs.size === 0) world.open(0, true);
  for (const tab of tabs.values()) {
    world.wake(tab);
    setOnline(tab.store, true);
  }
  await timeline.advance(REST_MS);
  const activity = world.loads + browser.writes;
  await timeline.advance(REST_MS);
  check(world.loads + browser.writes === activity, "idle tabs neither load nor write");

  const lists = [...tabs.values()].map(({ add }) => add.calls);
  const calls = lists.flat();
  check(calls.every(({ state }) => state === "failed"), "no call waits for ever");
  const stored = [...browser.items.values()].join();
  for (const change of changes) {
    const { token, forbidden } = change;
    if (change.isOld) world.requireGone(change, tabs.values());
    if (!change.isCall || change.isRefused) continue;
    const showing = lists.filter((list) => list.some(({ input }) => input === token)).length;
    check(!forbidden || showing === 0, "a dropped call goes in every tab", () => token);
    check(!syncTabs || showing % lists.length === 0, "tabs show the same calls", () => token);
    if (change.hasArrived || change.mayBeLost) continue;
    check(showing > 0 && stored.includes(token), "a call is sent, or stays visible", () => token);
  }
}

/** Plays a program, and throws the first rule that it breaks. */
export async function play(program: Program, log?: (line: string) => void): Promise<void> {
  const world = new World(program, log);
  Object.defineProperty(navigator, "locks", { value: world.browser.locks, configurable: true });
  try {
    for (const step of program.steps) {
      world.take(step);
      await world.timeline.advance(step.wait);
      if (world.broken) throw world.broken;
    }
    await checkEnd(world, program);
    if (world.broken) throw world.broken;
  } finally {
    for (const page of world.browser.pages) world.browser.kill(page);
    for (const { store } of world.tabs.values()) store.destroy();
    await world.timeline.advance(0);
    Reflect.deleteProperty(navigator, "locks");
  }
}
