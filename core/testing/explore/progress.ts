import type { ExploreReport } from "./types.ts";

/** Taken now, so that it stays real when a test fakes it. */
const realNow = /* @__PURE__ */ (() => Date.now)();

const EVERY_MS = 100;
/** A search that is over sooner shows nothing. */
const QUIET_MS = 1000;
const CLEAR_LINE = "\r\x1b[K";

interface Terminal {
  isTTY?: boolean;
  write(text: string): unknown;
}

/** Times a search, and tells a listener or else a terminal how far it has got. */
export class Progress {
  readonly #listener: ((report: ExploreReport) => unknown) | undefined;
  readonly #startedAt = realNow();
  #toldAt = 0;
  #terminal: Terminal | undefined;

  constructor(listener: ((report: ExploreReport) => unknown) | undefined) {
    this.#listener = listener;
  }

  get elapsedMs(): number {
    return realNow() - this.#startedAt;
  }

  update(report: () => ExploreReport): void {
    const { elapsedMs } = this;
    if (elapsedMs - this.#toldAt < EVERY_MS) return;
    this.#toldAt = elapsedMs;
    if (this.#listener) return void this.#listener(report());
    const stderr = (globalThis as { process?: { stderr?: Terminal } }).process?.stderr;
    if (elapsedMs < QUIET_MS || !stderr?.isTTY) return;
    const { schedules, depth } = report();
    this.#terminal = stderr;
    stderr.write(
      `${CLEAR_LINE}explore: ${schedules.toLocaleString("en")} schedules in ` +
        `${Math.floor(elapsedMs / 1000)} s, complete to depth ${depth}`,
    );
  }

  end(): void {
    this.#terminal?.write(CLEAR_LINE);
  }
}
