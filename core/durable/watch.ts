import { messageOf, SetpointError } from "../error.ts";
import { catchRejection, sameValue } from "../graph/mod.ts";
import { follow } from "./storage/follow.ts";
import type { RecordKeys } from "./storage/record_keys.ts";
import { report } from "./reporting.ts";
import type { State } from "./system_access.ts";
import { stateIn } from "./activation/state.ts";

const POLL_MS = 1000;

/** Calls `listener` with an id's state, and again when its facts have changed. */
export function watch(keys: RecordKeys, listener: (state: State | null) => unknown): () => void {
  const { settings, name, stateKey } = keys;
  let isStopped = false;
  let stamp: string | null | undefined;
  let facts: object | null | undefined;

  const tell = async (state: State | null) => await listener(state);
  const listenerFailed = (cause: unknown) => {
    const message = `The listener of ${name} failed: ${messageOf(cause)}`;
    const origin = { source: "listener", sourceId: keys.id, cause } as const;
    report(settings, new SetpointError("USER_CODE_FAILED", message, origin));
  };
  const stop = follow(keys, [stateKey], POLL_MS, async () => {
    const [entry] = await keys.get(stateKey);
    if (entry.versionstamp === stamp) return;
    const state = await stateIn(keys, entry);
    stamp = entry.versionstamp;
    const hasChanged = !sameValue(facts, state && state.facts);
    facts = state && state.facts;
    if (hasChanged && !isStopped) catchRejection(tell(state), listenerFailed);
  });
  return () => {
    isStopped = true;
    stop();
  };
}
