import type { Port } from "@setpoint/core/worker";
import { flush } from "../../support/clock.ts";

/** One end of a {@linkcode Wire}. What it posts waits until the test delivers it. */
export class End extends EventTarget implements Port {
  peer!: End;
  /** All that it has posted. */
  readonly posted: Record<string, unknown>[] = [];
  readonly waiting: unknown[] = [];

  postMessage(message: unknown): void {
    this.posted.push(message as Record<string, unknown>);
    this.waiting.push(structuredClone(message));
  }

  /** Delivers its oldest message, if it has one, and lets the other side react. */
  async deliver(): Promise<void> {
    await flush();
    if (this.waiting.length === 0) return;
    this.peer.dispatchEvent(new MessageEvent("message", { data: this.waiting.shift() }));
    await flush();
  }
}

/** A channel whose messages take as long as a test likes. */
export class Wire {
  readonly page = new End();
  readonly worker = new End();

  constructor() {
    this.page.peer = this.worker;
    this.worker.peer = this.page;
  }

  /** Delivers messages until there are none. */
  async drain(): Promise<void> {
    await flush();
    while (this.page.waiting.length + this.worker.waiting.length > 0) {
      await this.page.deliver();
      await this.worker.deliver();
    }
  }
}
