/**
 * Finds a component that suspends for another entry after each response, as one does whose query or
 * argument is new in each render. It never mounts, so the store cannot tell what causes its loads.
 *
 * @module
 */
import { LOOP_LIMIT, valueKey } from "../graph/mod.ts";
import { LOOP_DELAY_MS, loopOfRequests } from "../query/internal.ts";
import type { Runtime } from "../store/mod.ts";
import { after } from "../timer.ts";
import type { ObservedQuery } from "./query_observer.ts";

/** React renders again this soon after a response. A later suspension is the user's doing. */
const RENDER_MS = 100;

/** What has happened in a store since a render last showed a response that it had suspended for. */
interface Streak {
  /** By query, the `valueKey`s of the arguments that components have suspended for. */
  readonly awaited: WeakMap<ObservedQuery, Set<string>>;
  /** How often in a row the end of a load was followed at once by a suspension for a new entry. */
  rounds: number;
  /** The time on the clock at which a load last ended, until a new entry is suspended for. */
  endedAt?: number;
  /** The one load that a loop may have at a time, with the wait before it. */
  slowed?: Promise<void>;
}

const streaks = /* @__PURE__ */ new WeakMap<Runtime, Streak>();

/** Takes in that a render shows an entry's data or throws its error. */
export function noteShown(runtime: Runtime, query: ObservedQuery, arg: unknown): void {
  if (streaks.get(runtime)?.awaited.get(query)?.has(valueKey(arg))) streaks.delete(runtime);
}

/** Loads an entry for a component that suspends. A loop is reported and slowed. Never rejects. */
export function loadUnlessLooping(
  runtime: Runtime,
  query: ObservedQuery,
  arg: unknown,
): Promise<void> {
  const { clock } = runtime;
  const streak: Streak = streaks.get(runtime) ?? { awaited: new WeakMap(), rounds: 0 };
  const ids = streak.awaited.get(query) ?? new Set();
  const id = valueKey(arg);
  streaks.set(runtime, streak);
  if (streak.endedAt !== undefined && !ids.has(id) && streak.rounds < LOOP_LIMIT) {
    const isReaction = clock.now() - streak.endedAt < RENDER_MS;
    streak.endedAt = undefined;
    streak.rounds = isReaction ? streak.rounds + 1 : 0;
    if (streak.rounds === LOOP_LIMIT) {
      runtime.errors.reportThrown("listener", "useSuspenseQuery()", loopOfRequests());
    }
  }
  streak.awaited.set(query, ids.add(id));

  const load = async () => {
    await query.load(arg).catch(() => {});
    streak.endedAt = clock.now();
  };
  if (streak.rounds < LOOP_LIMIT) return load();
  streak.slowed ??= pause(runtime).then(load).then(() => {
    streak.slowed = undefined;
  });
  return streak.slowed;
}

/** Resolves after a loop's delay, and never if the store is destroyed first. */
function pause(runtime: Runtime): Promise<void> {
  return new Promise((resolve) => {
    const cancel = runtime.addCleanup(after(runtime.clock, LOOP_DELAY_MS, () => {
      cancel();
      resolve();
    }));
  });
}
