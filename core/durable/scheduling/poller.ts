import { FailureReporter } from "../reporting.ts";
import type { Settings } from "../settings.ts";
import { StopSignal } from "../stop_signal.ts";
import { isClosed } from "../storage/database.ts";
import { sleep } from "../waiting.ts";

/** Runs a scan every `periodMs`, or sooner if the scan gives a time at which to run next. */
export class Poller {
  readonly #settings: Settings;
  readonly #periodMs: number;
  readonly #scan: () => Promise<number | undefined | void>;
  /** Ends the pause that follows the scan under way. */
  #wake = new StopSignal();

  constructor(
    settings: Settings,
    periodMs: number,
    scan: () => Promise<number | undefined | void>,
  ) {
    this.#settings = settings;
    this.#periodMs = periodMs;
    this.#scan = scan;
  }

  /** Has the next scan begin as soon as it can. */
  hurry(): void {
    this.#wake.stop();
  }

  /** Resolves after `stop`. Rejects only if the database is closed first. */
  async run(stop: StopSignal): Promise<void> {
    const { clock } = this.#settings;
    const failures = new FailureReporter(this.#settings);
    stop.listen(() => this.hurry());
    while (!stop.isStopped) {
      this.#wake = new StopSignal();
      let next = clock.now() + this.#periodMs;
      try {
        next = Math.min(next, await this.#scan() ?? Infinity);
        failures.succeeded();
      } catch (error) {
        if (isClosed(error) && !stop.isStopped) throw error;
        failures.failed(error);
      }
      await sleep(clock, Math.min(Math.max(next - clock.now(), 1), this.#periodMs), this.#wake);
    }
  }
}
