/** Races that need exact timing. Each is played in the tabs simulation, which checks all its rules. */

import { play } from "../../../simulation/tabs/play.ts";
import type { Program, Step } from "../../../simulation/tabs/program.ts";

const BROWSER = {
  canList: true,
  hasLocks: false,
  latency: 2,
  newsDelay: 1,
  quota: Infinity,
  syncTabs: false,
  startsOffline: true,
  standsAlone: false,
};

/** In each step, a tab acts, and then that many ms pass. */
function race(
  name: string,
  browser: Partial<Program>,
  ...steps: [tab: number, act: Step["act"], wait: number][]
): void {
  const program = { ...BROWSER, ...browser };
  Deno.test(
    name,
    () => play({ ...program, steps: steps.map(([tab, act, wait]) => ({ tab, act, wait })) }),
  );
}

race(
  "a page that enters the bfcache while it takes a call over does not send it beside the next tab",
  { newsDelay: 30, syncTabs: true },
  [1, "sendRefused", 10],
  [1, "crash", 0],
  [1, "online", 10],
  [0, "send", 1],
  [0, "navigateAway", 1],
  [1, "navigateAway", 1],
  [0, "looksOffline", 60],
);

race(
  "a response is stored though another tab fills the room that was made for it",
  { newsDelay: 2000, quota: 4000 },
  [2, "browse", 0],
  [0, "send", 60],
  [1, "browse", 0],
  [1, "send", 700],
  [0, "browse", 0],
);

race(
  "a response is stored though two tabs evict at once",
  { hasLocks: true, latency: 40, quota: 4000, syncTabs: true },
  [0, "online", 10],
  [1, "online", 700],
  [0, "browse", 0],
  [0, "browse", 60],
  [0, "type", 1],
  [1, "browse", 0],
  [1, "navigateAway", 0],
  [1, "send", 1],
);

race(
  "a call that is made between two resets goes, though the earlier reset lands last",
  { canList: false, hasLocks: true, latency: 40 },
  [0, "send", 10],
  [1, "dismiss", 700],
  [0, "online", 10],
  [1, "reset", 1],
  [1, "sendRefused", 0],
  [0, "reset", 0],
);

race(
  "a mutation's reset that crosses a sign-out does not hide it from the next tab to open",
  { latency: 40, newsDelay: 2000, startsOffline: false },
  [1, "reset", 0],
  [2, "resetCalls", 700],
  [0, "online", 1],
);

race(
  "a page that enters the bfcache during its load sees how a call has failed meanwhile",
  { hasLocks: true, latency: 40, syncTabs: true, startsOffline: false },
  [1, "browse", 700],
  [1, "send", 60],
  [0, "browse", 1],
  [1, "networkLossy", 10],
  [1, "send", 60],
  [0, "navigateAway", 700],
);

race(
  "a response is stored though another tab keeps replacing what is in its way",
  { latency: 40, quota: 4000, syncTabs: true, startsOffline: false },
  [1, "send", 60],
  [2, "type", 700],
  [1, "browse", 60],
  [1, "browse", 1],
  [0, "send", 60],
  [0, "browse", 10],
  [0, "browse", 60],
  [0, "browse", 20],
  [2, "browse", 700],
);

race(
  "of two sign-outs that cross without a lock, the next tab to open knows both",
  { latency: 40, newsDelay: 2000, startsOffline: false },
  [1, "online", 1],
  [0, "reset", 10],
  [1, "reset", 760],
  [2, "online", 60],
);

race(
  "calls from before and after a visit to the bfcache keep their order in two other tabs",
  { canList: false, hasLocks: true, newsDelay: 30 },
  [2, "reset", 10],
  [0, "send", 10],
  [1, "offline", 1],
  [0, "navigateAway", 1],
  [0, "sendRefused", 70],
  [0, "navigateAway", 1],
  [0, "send", 10],
);

race(
  "a response is stored though another tab's comes and goes between two looks",
  { latency: 40, newsDelay: 30, quota: 4000, syncTabs: true },
  [2, "browse", 1],
  [0, "browse", 60],
  [0, "resetCalls", 0],
  [1, "send", 1],
  [0, "browse", 1],
  [2, "browse", 700],
  [2, "send", 60],
  [1, "networkUp", 700],
);

race(
  "a response that arrives while a new tab takes a call over does not show its change twice",
  { latency: 40, newsDelay: 2000, syncTabs: true, startsOffline: false },
  [0, "online", 1],
  [1, "looksOffline", 60],
  [0, "send", 10],
  [0, "networkLossy", 180],
  [0, "crash", 10],
  [1, "sendRefused", 1],
  [0, "sendRefused", 1],
);

race(
  "a call that pauses gives way to an older one, so that two tabs do not wait for each other",
  { latency: 40, syncTabs: true, startsOffline: false },
  [2, "type", 10],
  [0, "navigateAway", 700],
  [2, "navigateAway", 60],
  [1, "send", 60],
  [0, "send", 60],
  [1, "send", 60],
  [2, "navigateAway", 60],
  [2, "type", 60],
  [1, "navigateAway", 0],
  [0, "send", 60],
  [0, "navigateAway", 0],
);
