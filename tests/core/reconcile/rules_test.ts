// The decisions, with no system behind them.
import { assertEquals } from "@std/assert";
import * as cancelling from "../../../core/reconcile/rules/cancelling.ts";
import * as parking from "../../../core/reconcile/rules/parking.ts";
import { timeRules } from "../../../core/reconcile/mod.ts";

const run = (more = {}): cancelling.RunState => ({
  cancel: "withdrawn",
  isClaimed: false,
  isWanted: true,
  hasPayload: true,
  hasBegun: true,
  isBetweenAttempts: false,
  isContested: false,
  ...more,
});
const use = (more = {}) => ({
  isRead: false,
  isWritten: false,
  changedBy: undefined,
  start: false,
  first: undefined,
  last: undefined,
  own: false,
  ...more,
});
const wrote = (first: unknown, last = first, start: unknown = false) =>
  use({ isWritten: true, first, last, start });
const takingTurns = { isBetweenAttempts: true, isContested: true };

Deno.test("R4, R5: who made it unwanted decides between a claim and cancelling", () => {
  const table = [
    [{}, "own", "claim"],
    [{}, "run", "cancel"],
    [{}, "outside", "cancel"],
    [{ isClaimed: true }, "outside", "go on"],
    [{ cancel: "never" }, "outside", "go on"],
    [{ isWanted: true }, "outside", "go on"],
    [takingTurns, "run", "go on"],
    [takingTurns, "outside", "cancel"],
  ] as const;
  for (const [standing, author, fate] of table) {
    const got = cancelling.whenUnwanted(run({ isWanted: false, ...standing }), author);
    assertEquals(got, fate, JSON.stringify([standing, author]));
  }
});

Deno.test("R4, R6: a change cancels a stale run, and one whose reads stand for its payload", () => {
  const read = use({ isRead: true });
  const table = [
    [{}, read, "outside", "go on"],
    [{ hasPayload: false }, read, "outside", "cancel"],
    [{ hasPayload: false }, use(), "outside", "go on"],
    [{ hasPayload: false, isClaimed: true }, read, "outside", "go on"],
    [{ hasPayload: false, cancel: "never" }, read, "outside", "go on"],
    [{ cancel: "stale", isClaimed: true }, use(), "outside", "cancel"],
    [{ cancel: "stale", isContested: true }, wrote(true, false), "run", "go on"],
    [{ cancel: "stale", isContested: true }, wrote(true), "run", "cancel"],
    [{ cancel: "stale", isContested: true }, wrote(true, false), "outside", "cancel"],
  ] as const;
  for (const [standing, fact, author, fate] of table) {
    const got = cancelling.whenChanged(run(standing), fact, author);
    assertEquals(got, fate, JSON.stringify([standing, fact, author]));
  }
});

Deno.test("R3, R8: what becomes of a requirement when its run returns", () => {
  const claimed = { isClaimed: true };
  const table = [
    [{}, "done"],
    [{ isWanted: false }, "forget"],
    [{ isRequeued: true }, "again"],
    [{ renewedBy: "other" }, "again"],
    [{ renewedBy: "history" }, "park"],
    [{ ...claimed, renewedBy: "own", effect: "progress" }, "again"],
    [{ ...claimed, renewedBy: "own", effect: "reverted" }, "park"],
    [{ ...claimed, renewedBy: "own", effect: "reverted", isRequeued: true }, "again"],
    [{ ...claimed, isWanted: false, effect: "reverted" }, "park"],
    [{ ...claimed, isWanted: false, effect: "progress" }, "forget"],
    [{ ...claimed, effect: "reverted" }, "done"],
  ] as const;
  const plain = { isClaimed: false, isWanted: true, isRequeued: false };
  for (const [ending, fate] of table) {
    const got = parking.whenReturned({ ...plain, renewedBy: undefined, effect: "none", ...ending });
    assertEquals(got, fate, JSON.stringify(ending));
  }
});

Deno.test("R8: writes that leave the inputs as they were are no progress", () => {
  assertEquals(parking.effectOf([]), "none");
  assertEquals(parking.effectOf([wrote(true, false), wrote([1], [], [])]), "reverted");
  assertEquals(parking.effectOf([wrote(true, false), wrote(1, 1, 0)]), "progress");
});

Deno.test("R8: another run's write wakes only once it is final, and only if it differs", () => {
  const [outside, byRun] = [use({ changedBy: "outside" }), use({ changedBy: "run" })];
  assertEquals(parking.wakes(use(), true, false), false);
  assertEquals(parking.wakes(outside, false, true), true);
  assertEquals(parking.wakes(byRun, true, false), true);
  assertEquals(parking.wakes(byRun, true, true), false);
  assertEquals(parking.wakes(byRun, false, false), false);
});

Deno.test("R7, T2: a failure takes back a flag, but not the time of the next try", () => {
  const table = [
    [wrote(true), true, true],
    [wrote("busy"), true, true],
    [wrote(true, "failed"), true, false],
    [wrote(5000), false, true],
    [wrote(5000), true, false],
    [wrote(new Date(0)), true, false],
    [wrote("2030-01-01T00:00:00Z"), true, false],
    [wrote({ at: 5, busy: false }, undefined, { at: 0, busy: false }), true, false],
    [wrote({ at: 5, busy: true }, undefined, { at: 0, busy: false }), true, true],
  ] as const;
  for (const [fact, followsTime, expected] of table) {
    const isTakenBack = parking.isTakenBack(fact) && !(followsTime && timeRules.isNextTry(fact));
    assertEquals(isTakenBack, expected, JSON.stringify(fact));
  }
});
