import { messageOf, SetpointError } from "../error.ts";
import { resourceError } from "./resource.ts";

/** Limits on starting and halting. */
export interface LifecycleOptions {
  /** How many resources may start or halt at once. With 1 the order is strict. Default: all. */
  concurrency?: number;
  /** How many milliseconds to wait for each start or halt. Default: no limit. */
  timeout?: number;
}

/** From this delay on, `setTimeout` overflows and fires at once. */
const TIMER_LIMIT = 2 ** 31;

/**
 * Visits each id as soon as those it waits for are done, and collects the errors. `order` lists
 * every id after those it waits for. A visit races its work with `expiry`, which rejects on
 * timeout.
 */
export async function walk(
  order: string[],
  waitsFor: Record<string, string[]>,
  { concurrency = Infinity, timeout = Infinity }: LifecycleOptions,
  visit: (id: string, expiry: Promise<unknown>) => Promise<void>,
): Promise<Map<string, Error>> {
  if (!(concurrency >= 1 && timeout >= 0)) {
    throw new SetpointError("INVALID_OPTION", "concurrency must be >= 1, and timeout >= 0.");
  }
  const errors = new Map<string, Error>();
  const done = new Map<string, Promise<void>>();
  const queue: (() => void)[] = [];
  let nextInQueue = 0;
  /** How many more visits may run now. Below 0, it counts the visits that wait in `queue`. */
  let free = concurrency;

  async function schedule(id: string): Promise<void> {
    for (const other of waitsFor[id]) await done.get(other);
    free--;
    if (free < 0) await new Promise<void>((resolve) => queue.push(resolve));
    let timer: ReturnType<typeof setTimeout> | undefined;
    const expiry = new Promise((_, reject) => {
      const expire = () =>
        reject(resourceError("RESOURCE_TIMEOUT", id, `timed out after ${timeout} ms.`));
      if (timeout < TIMER_LIMIT) timer = setTimeout(expire, timeout);
    });
    try {
      await visit(id, expiry);
    } catch (thrown) {
      errors.set(
        id,
        thrown instanceof Error
          ? thrown
          : resourceError("RESOURCE_FAILED", id, `failed: ${messageOf(thrown)}`, thrown),
      );
    }
    clearTimeout(timer);
    if (free < 0) {
      queue[nextInQueue]();
      nextInQueue++;
    }
    free++;
  }

  for (const id of order) {
    done.set(id, schedule(id));
    // The queue admits ids as they become ready, but `concurrency: 1` has to keep to `order`.
    if (concurrency === 1) await done.get(id);
  }
  await Promise.all(done.values());
  return errors;
}
