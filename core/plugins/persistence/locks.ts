/**
 * Locks that end with the tab that holds them, however that ends.
 *
 * @module
 */

/** How long a tab with no Web Locks waits for a holder to answer. */
const ANSWER_MS = 1000;

/** Those who want each lock of this program, the holder first. */
const queues = /* @__PURE__ */ new Map<string, (() => void)[]>();

/** Whether this is a browser. A test's imitation of a page is not. */
function isBrowser(): boolean {
  return "isSecureContext" in globalThis;
}

/** The host's Web Locks. Those of a server's main thread would keep a finished program running. */
export function webLocks(): LockManager | undefined {
  const locks = globalThis.navigator?.locks;
  const isServers = String(locks) === "[object LockManager]" && !isBrowser() &&
    !("WorkerGlobalScope" in globalThis);
  return isServers ? undefined : locks;
}

/**
 * Calls `onGranted` when nobody else holds the lock, and holds it until `signal` aborts. `isNew`
 * says that nobody can know its name yet.
 */
export function holdLock(
  name: string,
  signal: AbortSignal,
  onGranted: () => void,
  isNew?: boolean,
): void {
  const onAbort = (listener: () => void) => signal.addEventListener("abort", listener);
  const withoutWebLocks = () => {
    if (signal.aborted) return;
    const canAsk = isBrowser() && "BroadcastChannel" in globalThis;
    onAbort(canAsk ? askTabs(name, onGranted, isNew) : joinQueue(name, onGranted));
  };
  const locks = webLocks();
  if (!locks) return withoutWebLocks();
  locks.request(name, { signal }, () => {
    if (signal.aborted) return;
    const released = new Promise<void>(onAbort);
    onGranted();
    return released;
  }).catch(withoutWebLocks);
}

/** For a host that has no tabs. Gives the way to let go. */
function joinQueue(name: string, onGranted: () => void): () => void {
  const queue = queues.get(name) ?? [];
  queues.set(name, queue);
  queue.push(onGranted);
  if (queue.length === 1) onGranted();
  return () => {
    const index = queue.indexOf(onGranted);
    queue.splice(index, 1);
    if (queue.length === 0) queues.delete(name);
    else if (index === 0) queue[0]();
  };
}

/**
 * For a page on plain HTTP, which has no Web Locks. Each tab that wants the lock posts its rank, and
 * one with a lower rank answers. The holder's is 0. Gives the way to let go.
 */
function askTabs(name: string, onGranted: () => void, isNew?: boolean): () => void {
  const channel = new BroadcastChannel(name);
  let rank = 1 + Math.random();
  let isAnswered = !isNew;
  let timer: ReturnType<typeof setTimeout> | undefined;
  channel.onmessage = ({ data }) => {
    if (data > rank) channel.postMessage(rank);
    else isAnswered = true;
  };
  const ask = () => {
    if (!isAnswered) {
      rank = 0;
      return onGranted();
    }
    isAnswered = false;
    channel.postMessage(rank);
    timer = setTimeout(ask, ANSWER_MS);
  };
  ask();
  return () => {
    clearTimeout(timer);
    channel.close();
  };
}
