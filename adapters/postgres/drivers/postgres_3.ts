/**
 * Version 3 of postgres.js does not say when a reserved connection has closed, and using or releasing
 * it after that throws from a timer, which ends the process. So this reaches the connection itself,
 * through the `onexecute` option that the library's own `sql.begin` uses for the same purpose.
 *
 * @module
 */
import type { Connection, ConnectionListener } from "./driver.ts";

interface InnerConnection {
  onclose: (() => void) | null;
  terminate(): void;
}

interface ReservedSql {
  unsafe(text: string, values: unknown[], options?: object): PromiseLike<unknown[]>;
  release(): unknown;
}

export function isPostgresJs3(sql: object): boolean {
  return "largeObject" in sql && !("stats" in sql);
}

export function adoptPostgresJs3(
  reserved: ReservedSql,
  listener: ConnectionListener,
): Connection {
  let inner: InnerConnection | undefined;
  let isClosed = false;
  const onexecute = (connection: InnerConnection) => {
    inner = connection;
    connection.onclose = () => {
      isClosed = true;
      listener.onBroken();
    };
    return true;
  };
  // The pool takes a connection back by itself once that has closed.
  const destroy = () => {
    if (!isClosed) inner?.terminate();
  };
  // Only a statement with no values calls `onexecute`. It is not awaited, as it may never end.
  reserved.unsafe("SELECT", [], { onexecute }).then(undefined, () => {});
  return {
    query: async (text, values) => await reserved.unsafe(text, values),
    release() {
      if (isClosed) return;
      if (inner) inner.onclose = null;
      reserved.release();
    },
    destroy,
  };
}
