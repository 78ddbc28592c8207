import { after, type Cancel } from "../../timer.ts";
import { isClosed, kvFailed } from "./database.ts";
import type { KvKey, KvStore } from "./kv_store.ts";
import type { RecordKeys } from "./record_keys.ts";
import { Failures } from "../settings.ts";

/**
 * Calls `refresh` now, whenever the database says that `key` has changed, and `pollMs` after the
 * last call, since a file or a pooler announces nothing. The calls go one at a time.
 */
export function follow(
  { settings, name }: RecordKeys,
  key: KvKey,
  pollMs: number,
  refresh: () => Promise<void>,
): Cancel {
  const failures = new Failures(settings);
  let reader: ReturnType<ReturnType<KvStore["watch"]>["getReader"]> | undefined;
  let isStopped = false;
  let cancelPoll: Cancel | undefined;
  let latest = Promise.resolve();

  const stop = () => {
    isStopped = true;
    cancelPoll?.();
    // It rejects only if the stream has failed, which has been reported.
    reader?.cancel().catch(() => {});
  };
  const fail = (error: unknown) => {
    if (isClosed(error)) stop();
    else if (!isStopped) failures.add(error);
  };
  const check = (): Promise<void> =>
    latest = latest
      .then(() => isStopped ? undefined : refresh())
      .then(() => failures.clear(), fail)
      .then(() => {
        cancelPoll?.();
        if (!isStopped) cancelPoll = after(settings.clock, pollMs, check);
      });

  const listen = async () => {
    // Unless it is raw, the stream of npm's client skips an absent key and cannot be cancelled.
    reader = settings.db.kv.watch([key], { raw: true }).getReader();
    // A stream that never speaks must not keep the polling from starting.
    cancelPoll = after(settings.clock, pollMs, check);
    while (!(await reader.read()).done) await check();
    // The database has been closed.
    stop();
  };
  // A stream that has failed stays so. Polling carries on without it.
  listen().catch((cause) => (fail(kvFailed(`watch ${name}`, cause)), check()));
  return stop;
}
