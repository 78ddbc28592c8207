import type { RequirementStatus } from "../../contract/mod.ts";
import { change, invalidate, type Node, read, reader, release, source } from "../../graph/mod.ts";
import { IDLE, isSameStatus } from "./phase.ts";

/** One status, as a tracked value that knows whether anyone follows it. */
export class StatusSignal {
  readonly #measure: () => RequirementStatus;
  readonly #askAgain: () => RequirementStatus;
  readonly #onFollow: (delta: 1 | -1) => void;
  #node: Node<RequirementStatus> | undefined;
  #status = IDLE;

  /** `askAgain` is the read that led here, for a reader that comes back after the signal has gone. */
  constructor(
    measure: () => RequirementStatus,
    askAgain: () => RequirementStatus,
    onFollow: (delta: 1 | -1) => void,
  ) {
    this.#measure = measure;
    this.#askAgain = askAgain;
    this.#onFollow = onFollow;
  }

  get isFollowed(): boolean {
    return this.#node !== undefined;
  }

  /** Measures the status, and tells its followers of a change. Call this inside a batch. */
  update(): void {
    const status = this.#measure();
    if (isSameStatus(status, this.#status)) return;
    this.#status = status;
    if (this.#node) change(this.#node, status);
  }

  read(): RequirementStatus {
    if (!reader) return this.#status;
    this.#node ??= this.#open();
    return read(this.#node);
  }

  #open(): Node<RequirementStatus> {
    const node = source("status", this.#status);
    node.wake = () => {
      if (node.run) return release(node);
      this.#node = undefined;
      this.#onFollow(-1);
      // A source with no subscriber keeps the nodes that it read, to compare them later.
      node.run = this.#askAgain;
      invalidate(node);
    };
    this.#onFollow(1);
    return node;
  }
}
