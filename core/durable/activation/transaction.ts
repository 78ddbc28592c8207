import type { System } from "../../contract/mod.ts";
import { isDestroyed } from "../system_access.ts";
import type { CommitGate } from "./commit_gate.ts";
import type { InboxProcessor } from "./inbox_processor.ts";
import { routeWaits } from "./queries.ts";

/** The callback of `run`. */
export type Apply = (system: System) => unknown;

/**
 * Calls `apply` behind a closed gate, so that nothing is kept if it throws, and no event comes in
 * between. The gate opens while `apply` waits for the system, since that could otherwise never end.
 */
export async function transaction(
  system: System,
  gate: CommitGate,
  events: InboxProcessor,
  apply: Apply,
  onFailed: (error: unknown) => void,
): Promise<void> {
  const { settle, when, run } = system;
  let waits = 0;
  let isInside = true;
  const close = () => {
    events.close();
    gate.close();
  };
  const withGateOpen = <A extends unknown[], R>(wait: (...args: A) => Promise<R>) => {
    return async (...args: A) => {
      if (!isInside || isDestroyed(system)) return wait(...args);
      waits++;
      gate.open(true);
      events.open().then(() => gate.catchUp(), onFailed);
      try {
        return await wait(...args);
      } catch (error) {
        // A call that the callback did not wait for is left to the next activation.
        if (isInside || Object(error).code !== "DESTROYED") throw error;
        return await new Promise<never>(() => {});
      } finally {
        if (waits === 1 && isInside) events.close();
        // With the lease lost there is nothing to commit, and `run` has already rejected.
        if (isInside && !isDestroyed(system)) await gate.commit();
        waits--;
        if (waits === 0 && isInside) close();
      }
    };
  };
  close();
  routeWaits(system, withGateOpen((promise: Promise<unknown>) => promise));
  Object.assign(system, {
    settle: withGateOpen(settle),
    when: withGateOpen(when),
    run: withGateOpen(run),
  });
  try {
    await apply(system);
  } finally {
    isInside = false;
    close();
  }
}
