import type { Connection, ConnectionListener, Driver } from "./driver.ts";

interface Notification {
  payload?: string;
}

interface PgClient {
  query(text: string, values: unknown[]): Promise<{ rows: unknown[] }>;
  on(event: string, listener: (message: Notification) => void): unknown;
  removeListener(event: string, listener: (message: Notification) => void): unknown;
  release(destroy?: boolean): void;
}

/** A `Pool` of `pg`, or Neon's, which extends it. */
export interface PgPool {
  connect(callback: (error: unknown, client: PgClient) => void): void;
  options?: { max?: number };
  ending?: boolean;
}

export function pgDriver(pool: PgPool): Driver {
  return {
    canSpareConnection: pool.options?.max !== 1,
    isClosed: () => !!pool.ending,
    // A client has no error listener once the pool has handed it over, and an error would then end
    // the process. A promise would leave that gap open for a microtask, and a callback does not.
    connect: (listener) =>
      new Promise((resolve, reject) => {
        pool.connect((error, client) => error ? reject(error) : resolve(adopt(client, listener)));
      }),
  };
}

function adopt(client: PgClient, listener: ConnectionListener): Connection {
  const onError = () => listener.onBroken();
  const onNotification = ({ payload = "" }: Notification) => listener.onNotification(payload);
  client.on("error", onError);
  client.on("notification", onNotification);
  return {
    query: async (text, values) => (await client.query(text, values)).rows,
    release() {
      client.release();
      client.removeListener("error", onError);
      client.removeListener("notification", onNotification);
    },
    destroy: () => client.release(true),
  };
}
