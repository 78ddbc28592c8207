import { messageOf, SetpointError } from "../error.ts";
import { guard, sameValue } from "../graph/mod.ts";
import { errorFrom } from "../reconcile/mod.ts";
import { follow } from "./storage/follow.ts";
import type { RecordKeys } from "./storage/record_keys.ts";
import { readRecord } from "./storage/read_record.ts";
import { report } from "./reporting.ts";
import { type State, stateOf } from "./system_access.ts";
import type { WatchOptions } from "./types.ts";
import { isStandingFailure } from "./activation/saved_work.ts";
import { bodyOf, inspecting } from "./activation/state.ts";

const POLL_MS = 1000;

/** Calls `listener` with an id's state, and again when its facts have changed. */
export function watch(
  keys: RecordKeys,
  listener: (state: State | null) => unknown,
  { onFailed }: WatchOptions = {},
): () => void {
  const { settings, name, stateKey } = keys;
  let isStopped = false;
  let stamp: string | null | undefined;
  let facts: object | null | undefined;

  const listenerFailed = (cause: unknown) => {
    const message = `The listener of ${name} failed: ${messageOf(cause)}`;
    const origin = { source: "listener", sourceId: keys.id, cause } as const;
    report(settings, new SetpointError("USER_CODE_FAILED", message, origin));
  };
  const tell = (call: () => unknown) => {
    if (!isStopped) guard(call, listenerFailed);
  };
  const stop = follow(keys, [stateKey], POLL_MS, async () => {
    const [entry] = await keys.get(stateKey);
    if (entry.versionstamp === stamp) return;
    const record = await readRecord(keys, entry);
    const body = record && await bodyOf(keys, record);
    const state = body ? inspecting(keys, body, stateOf) : null;
    stamp = entry.versionstamp;
    const hasChanged = !sameValue(facts, state && state.facts);
    facts = state && state.facts;
    if (hasChanged) tell(() => listener(state));

    const failure = record?.head.dueAt === null && body?.work.find(isStandingFailure);
    if (failure) tell(() => onFailed?.(errorFrom(failure) ?? new Error(`${failure.id} failed.`)));
  });
  return () => {
    isStopped = true;
    stop();
  };
}
