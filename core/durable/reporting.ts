import { messageOf, SetpointError } from "../error.ts";
import { guard } from "../graph/mod.ts";
import type { Settings } from "./settings.ts";
import { isClosed } from "./storage/database.ts";

/**
 * Reports an error that no caller is waiting for. A closed database is not reported: closing ends
 * the background work, all of which is still due.
 */
export function report({ system: { errorBoundary } }: Settings, error: unknown): void {
  if (isClosed(error)) return;
  const log = (thrown: unknown) => console.error(thrown);
  if (!errorBoundary?.onError || !(error instanceof SetpointError)) return log(error);
  guard(() => errorBoundary.onError!(error), log);
}

/** Reports the errors of a task that is tried again and again, leaving out repeats. */
export class FailureReporter {
  readonly #settings: Settings;
  #latestMessage: string | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  failed(error: unknown): void {
    const message = messageOf(error);
    if (message === this.#latestMessage) return;
    this.#latestMessage = message;
    report(this.#settings, error);
  }

  succeeded(): void {
    this.#latestMessage = undefined;
  }
}
