import { after, type Cancel, realClock } from "../../core/timer.ts";
import { CHANNEL, closedError, type Connection, type Driver } from "./drivers/driver.ts";

/** How often to see whether the app has ended the pool. `pg` then leaves its queue unanswered. */
const CLOSED_CHECK_MS = 250;
/** How long `LISTEN` and `UNLISTEN` may take. */
const LISTEN_TIMEOUT_MS = 5000;

/** A connection that the store has taken from the pool. */
export interface Borrowed {
  readonly connection: Connection;
  isBusy: boolean;
  isListening: boolean;
  /** Whether it has been released or destroyed. */
  isGone: boolean;
}

/** A statement that needs a connection. */
export interface Borrower {
  resolve(borrowed: Borrowed): void;
  reject(error: unknown): void;
  /** Whether the reserved connection will not do. */
  needsOther?: boolean;
}

/** Hears the notifications on the reserved connection. */
export interface ChannelListener {
  onStart(): void;
  onStop(): void;
  onNotification(payload: string, isConnectionIdle: boolean): void;
}

/**
 * The connections that the stores on one pool have borrowed from it.
 *
 * The app's own statements may fill the pool's queue for longer than a lease. So while anything is
 * `reserve`d, one connection stays out of the pool, and a statement runs on that one or on one from
 * the pool, whichever is free first. The same connection listens for notifications.
 */
export class Connections {
  readonly driver: Driver;
  #reservations = 0;
  #reserved: Borrowed | undefined;
  #listener: ChannelListener | undefined;
  readonly #borrowers = new Set<Borrower>();
  /** The requests to the pool that are unanswered, and that a borrower may count on. */
  readonly #requests = new Set<object>();
  #cancelClosedCheck: Cancel | undefined;

  constructor(driver: Driver) {
    this.driver = driver;
  }

  /** Keeps the next connection that is free, until the returned function is called. */
  reserve(): Cancel {
    if (!this.driver.canSpareConnection) return () => {};
    this.#reservations++;
    return () => {
      this.#reservations--;
      this.#dispatch();
    };
  }

  /** Listens for as long as there is a reserved connection, until the returned function is called. */
  listen(listener: ChannelListener): Cancel {
    const endReservation = this.reserve();
    this.#listener = listener;
    this.#dispatch();
    return () => {
      this.#listener = undefined;
      endReservation();
    };
  }

  /** Puts a borrower in line. Returns a function that gives up the wait. */
  borrow(borrower: Borrower): Cancel {
    this.#borrowers.add(borrower);
    this.#dispatch();
    return () => {
      if (!this.#borrowers.delete(borrower)) return;
      // A request that has taken this long may be for a server that has vanished.
      if (!borrower.needsOther) this.#requests.clear();
      this.#dispatch();
    };
  }

  /** Takes a connection back after a statement that went well. */
  giveBack(borrowed: Borrowed): void {
    borrowed.isBusy = false;
    if (borrowed.isGone) return;
    const isWanted = this.#reservations > 0 && !this.#reserved;
    if (isWanted && !borrowed.isListening) this.#reserved = borrowed;
    if (borrowed !== this.#reserved) this.#release(borrowed);
    this.#dispatch();
  }

  /** Stops counting on a connection that is slow to answer, so that another can be reserved. */
  distrust(borrowed: Borrowed): void {
    if (borrowed !== this.#reserved) return;
    this.#reserved = undefined;
    if (borrowed.isListening) this.#listener?.onStop();
  }

  destroy(borrowed: Borrowed): void {
    if (borrowed.isGone) return;
    borrowed.isGone = true;
    this.distrust(borrowed);
    borrowed.connection.destroy();
    this.#dispatch();
  }

  /** A connection that still listens must not go back to the app. */
  #release(borrowed: Borrowed): void {
    if (borrowed.isListening) return this.destroy(borrowed);
    borrowed.isGone = true;
    this.distrust(borrowed);
    borrowed.connection.release();
  }

  #dispatch(): void {
    const isClosed = !!this.driver.isClosed?.();
    if (isClosed) {
      for (const borrower of this.#borrowers) borrower.reject(closedError());
      this.#borrowers.clear();
    }
    if (this.#reserved && !this.#reserved.isBusy) this.#useReserved(this.#reserved, isClosed);
    for (let n = this.#requests.size; n < this.#borrowers.size; n++) this.#request();

    if (this.driver.isClosed && (this.#reserved || this.#borrowers.size > 0)) {
      this.#cancelClosedCheck ??= after(realClock, CLOSED_CHECK_MS, () => {
        this.#cancelClosedCheck = undefined;
        this.#dispatch();
      });
    } else {
      this.#cancelClosedCheck?.();
      this.#cancelClosedCheck = undefined;
    }
  }

  #useReserved(reserved: Borrowed, isClosed: boolean): void {
    if (isClosed) return this.#release(reserved);
    const borrower = [...this.#borrowers].find(({ needsOther }) => !needsOther);
    if (reserved.isListening !== !!this.#listener) this.#toggleListening(reserved);
    else if (borrower) this.#lend(reserved, borrower);
    else if (this.#reservations === 0) this.#release(reserved);
  }

  async #toggleListening(reserved: Borrowed): Promise<void> {
    const command = reserved.isListening ? "UNLISTEN" : "LISTEN";
    const cancelTimeout = after(realClock, LISTEN_TIMEOUT_MS, () => this.destroy(reserved));
    reserved.isBusy = true;
    try {
      await reserved.connection.query(`${command} ${CHANNEL}`, []);
      reserved.isListening = command === "LISTEN";
      this.giveBack(reserved);
      if (reserved.isListening) this.#listener?.onStart();
    } catch (error) {
      // A replica refuses `LISTEN`, and would do so on every connection. Polling carries on.
      if (Object(error).severity === "ERROR") this.#listener = undefined;
      this.destroy(reserved);
    } finally {
      cancelTimeout();
    }
  }

  async #request(): Promise<void> {
    const request = {};
    let borrowed: Borrowed | undefined;
    this.#requests.add(request);
    try {
      const connection = await this.driver.connect({
        onBroken: () => borrowed && this.destroy(borrowed),
        onNotification: (payload) => this.#listener?.onNotification(payload, !borrowed?.isBusy),
      });
      borrowed = { connection, isBusy: false, isListening: false, isGone: false };
    } catch (error) {
      this.#requests.delete(request);
      return this.#failRequest(error);
    }
    this.#requests.delete(request);
    const [borrower] = this.#borrowers;
    if (borrower) this.#lend(borrowed, borrower);
    else this.giveBack(borrowed);
  }

  /** With a reserved connection, a pool that is full or cannot grow only makes statements queue. */
  #failRequest(error: unknown): void {
    const borrower = [...this.#borrowers].find(({ needsOther }) => needsOther || !this.#reserved);
    if (!borrower) return;
    this.#borrowers.delete(borrower);
    borrower.reject(error);
    this.#dispatch();
  }

  #lend(borrowed: Borrowed, borrower: Borrower): void {
    this.#borrowers.delete(borrower);
    borrowed.isBusy = true;
    borrower.resolve(borrowed);
  }
}
