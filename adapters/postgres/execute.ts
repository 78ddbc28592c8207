import { after, realClock, timeoutError } from "../../core/timer.ts";
import type { Borrowed, Connections } from "./connections.ts";
import type { Statement } from "./drivers/driver.ts";

/** A serialization failure and a deadlock. The statement has done nothing, and may be run again. */
const TRANSIENT = ["40001", "40P01"];
const MAX_RETRY_PAUSE_MS = 50;

export interface Execution {
  /** Called once there is a connection, so that it can take in all that has come meanwhile. */
  build(): Statement;
  timeoutMs: number;
  /** Called after a third of the time, when the connection may have gone silent. */
  onSlow?(): void;
  /** Whether to keep off the reserved connection. */
  needsOther?: boolean;
}

/** Runs a statement. If it fails or runs out of time, its connection is closed, and so replaced. */
export function execute<Row>(connections: Connections, execution: Execution): Promise<Row[]> {
  const { build, timeoutMs, onSlow, needsOther } = execution;
  return new Promise((resolve, reject) => {
    let borrowed: Borrowed | undefined;
    const fail = (error: unknown) => {
      cancelTimer();
      reject(error);
      if (borrowed) connections.destroy(borrowed);
    };
    const run = async (lent: Borrowed) => {
      borrowed = lent;
      try {
        const rows = await queryWithRetries(lent, build());
        cancelTimer();
        connections.giveBack(lent);
        resolve(rows as Row[]);
      } catch (error) {
        fail(error);
      }
    };
    // The second timer is set by the first, so that a pause of this process cannot run out both.
    let cancelTimer = after(realClock, timeoutMs / 3, () => {
      cancelTimer = after(realClock, timeoutMs * 2 / 3, () => {
        stopWaiting();
        fail(timeoutError("The call", timeoutMs));
      });
      if (borrowed) connections.distrust(borrowed);
      onSlow?.();
    });
    const stopWaiting = connections.borrow({ resolve: run, reject: fail, needsOther });
  });
}

async function queryWithRetries(borrowed: Borrowed, statement: Statement): Promise<unknown[]> {
  for (let tries = 0;; tries++) {
    try {
      return await borrowed.connection.query(...statement);
    } catch (error) {
      // Bun has the server's code in `errno`.
      const { code, errno } = Object(error);
      if (!TRANSIENT.includes(code) && !TRANSIENT.includes(errno)) throw error;
      const pause = Math.random() * Math.min(2 ** tries, MAX_RETRY_PAUSE_MS);
      await new Promise<void>((resolve) => after(realClock, pause, resolve));
      if (borrowed.isGone) throw error;
    }
  }
}
