// The decisions, with no system behind them.
import { assertEquals } from "@std/assert";
import * as cancelling from "../../../core/reconcile/rules/cancelling.ts";
import * as parking from "../../../core/reconcile/rules/parking.ts";
import { timeRules } from "../../../core/reconcile/mod.ts";
import { Moment } from "../../../core/reconcile/time/moment.ts";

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

/** The inputs of a run that has written nothing, has put its claim back, or has made progress. */
const USES = { none: [use()], reverted: [wrote(true, false)], progress: [wrote(true)] };
/** An input that another run in flight has written too. */
const contested = { ...wrote(true), watcher: { items: [{ isWritten: true, deps: { run: {} } }] } };

/** All that the rules look at in a run that has begun. */
function run({
  cancel = "withdrawn",
  isClaimed = false,
  isRequeued = false,
  isWanted = true,
  hasPayload = true,
  isBetweenAttempts = false,
  isContested = false,
  uses = USES.none,
} = {}): never {
  return {
    spec: { cancel },
    isClaimed,
    isRequeued,
    phase: isBetweenAttempts ? "waiting" : "awaited",
    works: [{ wanted: isWanted, requirement: hasPayload ? { type: "X", id: 1 } : { type: "X" } }],
    deps: { uses: isContested ? [contested] : uses },
  } as never;
}
const takingTurns = { isBetweenAttempts: true, isContested: true };

Deno.test("R4, R5: a run that someone else has made unwanted is cancelled, unless it may finish", () => {
  const table = [
    [{}, "run", true],
    [{}, "outside", true],
    [{ isClaimed: true }, "outside", false],
    [{ cancel: "never" }, "outside", false],
    [{ isWanted: true }, "outside", false],
    [takingTurns, "run", false],
    [takingTurns, "outside", true],
  ] as const;
  for (const [standing, author, isCancelled] of table) {
    const got = cancelling.cancelsWhenUnwanted(run({ isWanted: false, ...standing }), author);
    assertEquals(got, isCancelled, JSON.stringify([standing, author]));
  }
});

Deno.test("R4, R6: a change cancels a stale run, and one whose reads stand for its payload", () => {
  const read = use({ isRead: true });
  const table = [
    [{}, read, "outside", false],
    [{ hasPayload: false }, read, "outside", true],
    [{ hasPayload: false }, use(), "outside", false],
    [{ hasPayload: false, isClaimed: true }, read, "outside", false],
    [{ hasPayload: false, cancel: "never" }, read, "outside", false],
    [{ cancel: "stale", isClaimed: true }, use(), "outside", true],
    [{ cancel: "stale", isContested: true }, wrote(true, false), "run", false],
    [{ cancel: "stale", isContested: true }, wrote(true), "run", true],
    [{ cancel: "stale", isContested: true }, wrote(true, false), "outside", true],
  ] as const;
  for (const [standing, fact, author, isCancelled] of table) {
    const got = cancelling.cancelsWhenChanged(run(standing), fact, author);
    assertEquals(got, isCancelled, JSON.stringify([standing, fact, author]));
  }
});

Deno.test("R3, R8: a run that returns with its claim put back has its requirement parked", () => {
  const [reverted, progress] = [USES.reverted, USES.progress]
    .map((uses) => ({ isClaimed: true, uses }));
  const table = [
    [{}, {}, false],
    [{}, { wanted: false }, false],
    [{ isRequeued: true }, {}, false],
    [{}, { renewedBy: "other" }, false],
    [{}, { renewedBy: "history" }, true],
    [progress, { renewedBy: "own" }, false],
    [reverted, { renewedBy: "own" }, true],
    [{ ...reverted, isRequeued: true }, { renewedBy: "own" }, false],
    [reverted, { wanted: false }, true],
    [progress, { wanted: false }, false],
    [{ isClaimed: true }, { wanted: false }, false],
    [reverted, {}, false],
  ] as const;
  for (const [standing, work, isParked] of table) {
    const got = parking.parksAfterReturn(run(standing), { wanted: true, ...work } as never);
    assertEquals(got, isParked, JSON.stringify([standing, work]));
  }
});

Deno.test("R8: writes that leave the inputs as they were are no progress", () => {
  const hasProgressed = (...uses: typeof USES.none) => parking.hasProgressed(run({ uses }));
  assertEquals(hasProgressed(), false);
  assertEquals(hasProgressed(wrote(true, false), wrote([1], [], [])), false);
  assertEquals(hasProgressed(wrote(true, false), wrote(1, 1, 0)), true);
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
    const deps = {} as never;
    if (followsTime) timeRules.noteSource(deps, new Moment(0));
    const isTakenBack = parking.isTakenBack(fact) && !timeRules.isNextTry({ ...fact, deps });
    assertEquals(isTakenBack, expected, JSON.stringify(fact));
  }
});
