import { after, type Cancel, realClock } from "../../../core/timer.ts";
import { CHANNEL, closedError, type Connection, type Driver } from "./driver.ts";
import { adoptPostgresJs3, isPostgresJs3 } from "./postgres_3.ts";

const RELISTEN_MS = 1000;

interface PendingQuery extends PromiseLike<unknown[]> {
  cancel(): unknown;
}

/** What runs statements in postgres.js and in Bun: a pool, a connection or a transaction. */
export interface SqlScope {
  unsafe(text: string, values: unknown[]): PendingQuery;
}

interface ReservedSql extends SqlScope {
  release(): unknown;
  /** Only Bun's closes just this connection. */
  close?(): unknown;
}

interface Subscription {
  unlisten(): unknown;
}

/** The `sql` of postgres.js, or `Bun.sql`. */
export interface SqlPool extends SqlScope {
  reserve(): PromiseLike<ReservedSql>;
  listen?(
    channel: string,
    hear: (payload: string) => void,
    onStart: () => void,
  ): PromiseLike<Subscription>;
  options?: { max?: number; adapter?: string; fetch_types?: boolean };
}

export function sqlTagDriver(sql: SqlPool): Driver {
  // Without `fetch_types`, the `reserve` of postgres.js 3 never resolves.
  const canReserve = !isPostgresJs3(sql) || sql.options?.fetch_types !== false;
  return {
    canSpareConnection: canReserve && sql.options?.max !== 1,
    async connect(listener) {
      if (!canReserve) return adopt({ unsafe: sql.unsafe, release() {} });
      try {
        const reserved = await sql.reserve();
        return isPostgresJs3(sql) ? adoptPostgresJs3(reserved, listener) : adopt(reserved);
      } catch (error) {
        // Bun has no code of its own for a pool that has been closed.
        throw Object(error).code === "CONNECTION_ENDED" ? closedError(error) : error;
      }
    },
    listen: (onNotification, onStart) => listen(sql, onNotification, onStart),
  };
}

function adopt(reserved: ReservedSql): Connection {
  let running: PendingQuery | undefined;
  return {
    async query(text, values) {
      running = reserved.unsafe(text, values);
      try {
        return await running;
      } finally {
        running = undefined;
      }
    },
    release: () => attempt(() => reserved.release()),
    destroy() {
      // postgres.js cannot be told to close one connection, but does so if a cancel goes unanswered.
      attempt(() => reserved.close ? reserved.close() : running?.cancel());
      attempt(() => reserved.release());
    },
  };
}

/** The library reconnects by itself, but only once its first try has succeeded. */
function listen(sql: SqlPool, hear: (payload: string) => void, onStart: () => void): Cancel {
  let isStopped = false;
  let stop: Cancel | undefined;
  const subscribe = async () => {
    try {
      const subscription = await sql.listen!(CHANNEL, hear, onStart);
      stop = () => attempt(() => subscription.unlisten());
    } catch {
      stop = after(realClock, RELISTEN_MS, subscribe);
    }
    if (isStopped) stop();
  };
  if (sql.listen) subscribe();
  return () => {
    isStopped = true;
    stop?.();
  };
}

/** For a step in giving something up, which may fail if the connection is gone already. */
function attempt(step: () => unknown): void {
  new Promise((resolve) => resolve(step())).catch(() => {});
}
