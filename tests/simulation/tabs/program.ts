import type { Random } from "../kit/mod.ts";
import type { BrowserOptions } from "./browser.ts";

const WEIGHTS = {
  send: 10,
  sendRefused: 1,
  dismiss: 3,
  retry: 2,
  type: 2,
  browse: 2,
  online: 3,
  offline: 2,
  looksOffline: 1,
  networkUp: 2,
  networkDown: 2,
  networkLossy: 1,
  reset: 2,
  resetCalls: 0.5,
  close: 2,
  crash: 2,
  freeze: 1.5,
  navigateAway: 1,
};

export interface Step {
  /** A step for a tab that is closed opens it, and one for a tab that is suspended wakes it. */
  tab: number;
  act: keyof typeof WEIGHTS;
  /** The time until the next step. */
  wait: number;
}

export interface Program extends BrowserOptions {
  syncTabs: boolean;
  startsOffline: boolean;
  steps: Step[];
  /** Whether the query and the mutation come into use only after the store is made. */
  standsAlone: boolean;
}

export function generate(random: Random): Program {
  const tabs = random.pick([2, 2, 3]);
  const canList = random.chance(0.6);
  const latency = random.pick([0, 0, 2, 40]);
  return {
    canList,
    latency,
    newsDelay: random.pick([1, 1, 30, 2000]),
    quota: random.pick([1e9, 1e9, 4000]),
    // With one record, an async storage and no lock, a write can cover that of a tab which then dies.
    hasLocks: random.chance(0.5) || !canList && latency > 0,
    syncTabs: random.chance(0.5),
    startsOffline: random.chance(0.5),
    steps: random.list(3, 10, () => ({
      tab: random.int(0, tabs - 1),
      act: random.weighted(WEIGHTS),
      wait: random.pick([0, 1, 10, 60, 700]),
    })),
    standsAlone: random.chance(0.3),
  };
}
