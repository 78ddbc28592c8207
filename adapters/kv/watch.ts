import { messageOf, SetpointError } from "../../core/error.ts";
import { catchRejection } from "../../core/graph/listener.ts";
import { sameValue } from "../../core/graph/value_key.ts";
import { after, type Cancel } from "../../core/reconcile/timer.ts";
import { kvFailed } from "./kv_store.ts";
import type { Place } from "./place.ts";
import { report } from "./settings.ts";
import { type State, stateIn } from "./state.ts";

/** The watch of a database in a file does not see other processes' writes, so it is also polled. */
const POLL_MS = 1000;

/** Calls `listener` with an id's state, and again when its facts have changed. */
export function watch(place: Place, listener: (state: State | null) => unknown): () => void {
  const { settings, name, stateKey } = place;
  // Unless it is raw, the stream of npm's client skips a key that is absent and cannot be cancelled.
  const reader = settings.kv.watch([stateKey], { raw: true }).getReader();
  let isStopped = false;
  let cancelPoll: Cancel | undefined;
  let latest = Promise.resolve();
  let stamp: string | null | undefined;
  let facts: object | null | undefined;
  let lastFailure: string | undefined;

  const stop = () => {
    isStopped = true;
    cancelPoll?.();
    // It rejects only if the stream has failed, which has been reported.
    reader.cancel().catch(() => {});
  };
  const fail = (error: unknown) => {
    // A failure that lasts is reported once, not at each poll.
    if (!isStopped && lastFailure !== (lastFailure = messageOf(error))) report(settings, error);
  };
  const tell = async (state: State | null) => await listener(state);
  const listenerFailed = (cause: unknown) => {
    const message = `The listener of ${name} failed: ${messageOf(cause)}`;
    const origin = { source: "listener", sourceId: place.id, cause } as const;
    report(settings, new SetpointError("USER_CODE_FAILED", message, origin));
  };

  const refresh = async () => {
    if (isStopped) return;
    const [entry] = await place.get(stateKey);
    if (entry.versionstamp !== stamp) {
      const state = await stateIn(place, await place.record(entry));
      stamp = entry.versionstamp;
      const isNews = !sameValue(facts, facts = state && state.facts);
      if (isNews && !isStopped) catchRejection(tell(state), listenerFailed);
    }
    lastFailure = undefined;
  };
  const check = (): Promise<void> =>
    latest = latest.then(refresh).catch(fail).then(() => {
      cancelPoll?.();
      if (!isStopped) cancelPoll = after(settings.clock, POLL_MS, check);
    });

  const follow = async () => {
    while (!(await reader.read()).done) await check();
    // The database has been closed.
    stop();
  };
  // A stream that has failed stays so. Polling carries on without it.
  follow().catch((cause) => (fail(kvFailed(`watch ${name}`, cause)), check()));
  return stop;
}
