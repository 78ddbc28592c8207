import { callGuarded } from "./guarded_call.ts";

/** Decides when metrics are exported. */
export interface ExportSchedule {
  /** Notes that there is something new to export. */
  changed(): void;
  /** Exports what is left, and leaves no timer. */
  finish(): Promise<void>;
}

/** Lets the process exit while this timer is pending. In a browser there is nothing to do. */
function unref(timer: unknown): void {
  type Runtime = { Deno?: { unrefTimer?(id: number): void } };
  if (typeof timer === "number") (globalThis as Runtime).Deno?.unrefTimer?.(timer);
  else (timer as { unref?(): void }).unref?.();
}

/**
 * Calls `send` `delayMs` after a change, one call at a time, so a slow exporter builds no queue.
 */
export function scheduleExports(send: () => unknown, delayMs: number): ExportSchedule {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let sending: Promise<void> | undefined;
  let unsent = false;
  let finished = false;

  function scheduleFlush(): void {
    if (unsent && !finished && !sending && timer === undefined) {
      // A longer delay overflows, and the timer would fire at once.
      timer = setTimeout(flush, Math.min(delayMs, 2 ** 31 - 1));
      unref(timer);
    }
  }

  function flush(): Promise<void> {
    timer = undefined;
    unsent = false;
    sending = callGuarded("The metrics exporter", async () => {
      try {
        await send();
      } catch (error) {
        unsent = true;
        throw error;
      }
    }).then(() => {
      sending = undefined;
      scheduleFlush();
    });
    return sending;
  }

  return {
    changed() {
      unsent = true;
      scheduleFlush();
    },
    async finish() {
      finished = true;
      clearTimeout(timer);
      await sending;
      if (unsent) await flush();
    },
  };
}
