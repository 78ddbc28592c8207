import { openStatusLine, type StatusLine } from "./terminal.ts";
import type { ExploreReport } from "./types.ts";

/** Captured at import, so that a test which fakes `Date.now` does not affect it. */
const realNow = /* @__PURE__ */ (() => Date.now)();

const EVERY_MS = 100;
/** A search that is over sooner shows nothing. */
const QUIET_MS = 1000;

/** Times a search, and tells a listener or else a terminal how far it has got. */
export class Progress {
  readonly #listener: ((report: ExploreReport) => unknown) | undefined;
  readonly #startedAt = realNow();
  #reportedAt = 0;
  #line: StatusLine | undefined;

  constructor(listener: ((report: ExploreReport) => unknown) | undefined) {
    this.#listener = listener;
  }

  get elapsedMs(): number {
    return realNow() - this.#startedAt;
  }

  update(report: () => ExploreReport): void {
    const { elapsedMs } = this;
    if (elapsedMs - this.#reportedAt < EVERY_MS) return;
    this.#reportedAt = elapsedMs;
    if (this.#listener) {
      this.#listener(report());
      return;
    }
    if (elapsedMs < QUIET_MS) return;
    const { schedules, depth } = report();
    const text = `explore: ${schedules.toLocaleString("en")} schedules in ` +
      `${Math.floor(elapsedMs / 1000)} s, complete to depth ${depth}`;
    this.#line ??= openStatusLine();
    this.#line.show(text, elapsedMs);
  }

  end(): void {
    this.#line?.close();
  }
}
