import type { FakeTime } from "@std/testing/time";
import type { DependenciesSpec, Resource } from "@setpoint/core/resources";
import type { SetpointError } from "../../../core/error.ts";

/** Resources that write what happens to them into one log: `+id` once up, `-id` once halted. */
export function recorder() {
  const log: string[] = [];
  const resource = (
    id: string,
    dependencies: DependenciesSpec = [],
    during: { start?: (signal: AbortSignal) => unknown; halt?: () => unknown } = {},
  ): Resource => ({
    dependencies,
    async start(_deps, { signal }) {
      await during.start?.(signal);
      log.push(`+${id}`);
      return id;
    },
    async halt() {
      await during.halt?.();
      log.push(`-${id}`);
    },
  });
  return { log, resource };
}

export const delay = (ms = 0): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));
export const never = (): Promise<never> => new Promise(() => {});
export const boom = new Error("boom");
export const throwBoom = (): never => {
  throw boom;
};

/** The code of each error, or the message of one that is the user's own. */
export function codes(errors: Map<string, Error> | null): Record<string, string> {
  return Object.fromEntries(
    [...errors ?? []].map(([id, error]) => [id, (error as SetpointError).code ?? error.message]),
  );
}

const realTimeout = setTimeout;

/** Moves fake time on in steps of 5 ms, letting every promise chain run out around each step. */
export async function advance(time: FakeTime, ms: number): Promise<void> {
  for (let passed = 0; passed <= ms; passed += 5) {
    if (passed) time.tick(5);
    await new Promise((resolve) => realTimeout(resolve));
  }
}
