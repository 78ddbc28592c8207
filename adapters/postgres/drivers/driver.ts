import type { Cancel } from "../../../core/timer.ts";

/** The channel on which changes are announced. */
export const CHANNEL = "setpoint";

/** A statement. Its values are text or bytes, which every driver sends in the same way. */
export type Statement = [text: string, values: (string | Uint8Array)[]];

/** Runs a statement, and gives its rows. */
export type Query = (...statement: Statement) => Promise<unknown[]>;

/** A connection that has been taken from a pool. */
export interface Connection {
  query: Query;
  /** Gives it back to the pool. */
  release(): void;
  /** Closes it, even in the middle of a statement, so that the pool can open another. */
  destroy(): void;
}

/** What a connection tells of itself, from the moment that it is taken. */
export interface ConnectionListener {
  onBroken(): void;
  onNotification(payload: string): void;
}

/** What the store needs of a client library. */
export interface Driver {
  /** Whether one connection can be kept out of the pool, and still leave the app another. */
  readonly canSpareConnection: boolean;
  /** Whether no other process can reach the database. */
  readonly isEmbedded?: boolean;
  /** Whether the app has closed the pool. Only where closing waits for borrowed connections in silence. */
  isClosed?(): boolean;
  connect(listener: ConnectionListener): Promise<Connection>;
  /**
   * Only where the library listens on a connection of its own. `onStart` is called again after each
   * reconnection. Otherwise notifications come to a connection that has run `LISTEN`.
   */
  listen?(onNotification: (payload: string) => void, onStart: () => void): Cancel;
}

/** The error for a pool that has been ended. The engine knows it by its message. */
export function closedError(cause?: unknown): Error {
  return new Error("Database is closed", { cause });
}
