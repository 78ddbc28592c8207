import type { Reply } from "../../core/query/internal.ts";
import { MessageEncoder } from "./message_encoder.ts";
import type { Call, Calls, QueryMethod, Request } from "./protocol.ts";

/** How the parts of a mirror reach the worker. */
export interface WorkerLink {
  readonly queue: CallQueue;
  /** Throws if nothing can be sent any more. */
  checkOpen(): void;
  send(call: Call): void;
}

/**
 * Calls a method of one of the worker's queries or mutations. `onResult` runs as the update with the
 * result is applied, and what it gives takes the result's place.
 */
export type Invoke = (
  method: QueryMethod,
  args: unknown[],
  onResult?: (result: unknown) => unknown,
) => Reply;

/**
 * A mirror's calls, in order. Those of one tick go in one message, and so do all that are made
 * while the worker is busy with the last: a slow worker never has a queue of old states to get through.
 */
export class CallQueue {
  /** Encodes the values of the next message. */
  encoder: MessageEncoder = new MessageEncoder();
  /** How many messages the worker has answered. */
  answers = 0;
  readonly #post: (request: Request, encoder: MessageEncoder) => void;
  #calls: Calls = [];
  #sent = 0;
  #isClosed = false;

  constructor(post: (request: Request, encoder: MessageEncoder) => void) {
    this.#post = post;
  }

  /** The number of the message that the next call will be in. */
  get next(): number {
    return this.#sent + 1;
  }

  add(call: Call): void {
    if (this.#isClosed) return;
    const calls = this.#calls;
    const { length } = calls;
    if (length === 0) queueMicrotask(this.#flush);
    // In a burst of one event, its name would cost as much to clone as its payloads.
    if (call[0] === "event" && calls[length - 3] === "event" && calls[length - 2] === call[1]) {
      (calls[length - 1] as unknown[]).push(call[2][0]);
      return;
    }
    calls.push(call[0], call[1], call[2]);
  }

  /** Records how many messages the worker has carried out, and sends the calls that were waiting. */
  answered(answers: number): void {
    this.answers = answers;
    if (this.#calls.length > 0) queueMicrotask(this.#flush);
  }

  /** Sends what is left with a goodbye, and nothing afterwards. */
  close(destroy: boolean): void {
    this.#isClosed = true;
    this.#post({ kind: "bye", calls: this.#calls.splice(0), destroy }, this.encoder);
  }

  readonly #flush = (): void => {
    if (this.#calls.length === 0 || this.answers < this.#sent) return;
    const { encoder } = this;
    this.encoder = new MessageEncoder();
    this.#sent++;
    this.#post({ kind: "calls", calls: this.#calls.splice(0) }, encoder);
  };
}
