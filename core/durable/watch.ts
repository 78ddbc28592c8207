import { messageOf, SetpointError } from "../error.ts";
import { catchRejection, sameValue } from "../graph/mod.ts";
import { follow } from "./store/follow.ts";
import type { Place } from "./store/place.ts";
import { report } from "./store/settings.ts";
import type { State } from "./system_access.ts";
import { stateIn } from "./visiting/state.ts";

const POLL_MS = 1000;

/** Calls `listener` with an id's state, and again when its facts have changed. */
export function watch(place: Place, listener: (state: State | null) => unknown): () => void {
  const { settings, name, stateKey } = place;
  let isStopped = false;
  let stamp: string | null | undefined;
  let facts: object | null | undefined;

  const tell = async (state: State | null) => await listener(state);
  const listenerFailed = (cause: unknown) => {
    const message = `The listener of ${name} failed: ${messageOf(cause)}`;
    const origin = { source: "listener", sourceId: place.id, cause } as const;
    report(settings, new SetpointError("USER_CODE_FAILED", message, origin));
  };
  const stop = follow(place, stateKey, POLL_MS, async () => {
    const [entry] = await place.get(stateKey);
    if (entry.versionstamp === stamp) return;
    const state = await stateIn(place, await place.record(entry));
    stamp = entry.versionstamp;
    const isNews = !sameValue(facts, facts = state && state.facts);
    if (isNews && !isStopped) catchRejection(tell(state), listenerFailed);
  });
  return () => {
    isStopped = true;
    stop();
  };
}
