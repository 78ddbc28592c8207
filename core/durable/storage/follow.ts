import { after, type Cancel } from "../../timer.ts";
import { FailureReporter } from "../reporting.ts";
import type { Settings } from "../settings.ts";
import { isClosed, kvFailed } from "./database.ts";
import type { KvKey, KvStore } from "./kv_store.ts";

/**
 * Calls `refresh` now, and whenever one of `watched` may have changed. The calls go one at a time.
 * Unless the store's `watch` hears every writer, it also calls `pollMs` after the last call.
 */
export function follow(
  { settings, name }: { settings: Settings; name: string },
  watched: KvKey[],
  pollMs: number,
  refresh: () => Promise<void>,
): Cancel {
  const { clock, db: { kv } } = settings;
  const failures = new FailureReporter(settings);
  let reader: ReturnType<ReturnType<KvStore["watch"]>["getReader"]> | undefined;
  let needsPolling = !kv.watchesAllWriters;
  let isStopped = false;
  let cancelPoll: Cancel | undefined;
  let latest = Promise.resolve();

  function stop(): void {
    isStopped = true;
    cancelPoll?.();
    // This rejects only if the stream has failed, which has been reported.
    reader?.cancel().catch(() => {});
  }

  function fail(error: unknown): void {
    if (isClosed(error)) stop();
    else if (!isStopped) failures.failed(error);
  }

  async function refreshNow(): Promise<void> {
    let hasFailed = false;
    try {
      if (!isStopped) await refresh();
      failures.succeeded();
    } catch (error) {
      hasFailed = true;
      fail(error);
    }
    cancelPoll?.();
    if (!isStopped && (needsPolling || hasFailed)) cancelPoll = after(clock, pollMs, check);
  }

  function check(): Promise<void> {
    latest = latest.then(refreshNow);
    return latest;
  }

  async function listen(): Promise<void> {
    // Unless it is raw, the stream of npm's client skips an absent key and cannot be cancelled.
    reader = kv.watch(watched, { raw: true }).getReader();
    // A stream that never speaks must not keep the polling from starting.
    cancelPoll = after(clock, pollMs, check);
    while (!(await reader.read()).done) await check();
    // The database has been closed.
    stop();
  }

  listen().catch((cause) => {
    // A stream that has failed stays so. Polling carries on without it.
    needsPolling = true;
    fail(kvFailed(`watch ${name}`, cause));
    check();
  });
  return stop;
}
