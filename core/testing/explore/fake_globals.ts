/**
 * The globals that a schedule controls. Other tests and the test runner keep running during a
 * search, so each global is wrapped: it behaves as usual unless a fake environment is current.
 *
 * @module
 */
import { realClock } from "../../timer.ts";

/** The functions that stand in for the platform's globals while a step runs. */
export interface FakeEnvironment {
  now(): number;
  randomUUID(): string;
  warn(...parts: unknown[]): void;
  /** For `setTimeout` and `setInterval`. */
  setTimer(name: string, callback: () => void, ms: number): unknown;
  /** For the runtime's own real timers, which yield to the event loop or detect a real wait. */
  setPause(callback: () => void): unknown;
  /** For the real clock, by which the runtime measures how long it has blocked the event loop. */
  realNow(): number;
  clearTimer(handle: unknown): void;
  fetch(): Promise<never>;
}

type Callable = (...args: never[]) => unknown;

let current: FakeEnvironment | undefined;
const undos: (() => void)[] = [];

/** Makes an environment current. With `undefined`, the globals are the real ones again. */
export function setEnvironment(environment: FakeEnvironment | undefined): void {
  current = environment;
}

/** Calls `fn` with an environment current. */
export function withEnvironment<T>(environment: FakeEnvironment, fn: () => T): T {
  current = environment;
  try {
    return fn();
  } finally {
    current = undefined;
  }
}

/** Undoes {@linkcode interceptGlobals}. */
export function restoreGlobals(): void {
  while (undos.length > 0) undos.pop()!();
}

/** Wraps the globals so that they call the current environment, whenever there is one. */
export function interceptGlobals(): void {
  for (const name of ["setTimeout", "setInterval"]) {
    intercept(globalThis, name, (callback: () => void, ms: number, ...args: []) => {
      return current!.setTimer(name, () => callback(...args), ms);
    });
  }
  for (const name of ["clearTimeout", "clearInterval"]) {
    intercept(globalThis, name, (handle) => current!.clearTimer(handle));
  }
  intercept(globalThis, "fetch", () => current!.fetch());
  intercept(globalThis.crypto, "randomUUID", () => current!.randomUUID());
  intercept(console, "warn", (...parts) => current!.warn(...parts));
  intercept(realClock, "now", () => current!.realNow());
  intercept(realClock, "setTimeout", (callback) => current!.setPause(callback));
  intercept(realClock, "clearTimeout", (handle) => current!.clearTimer(handle));
  intercept(Date, "now", () => current!.now());
  replace(globalThis, "Date", {
    construct: (date, args, target) =>
      Reflect.construct(date, current && args.length === 0 ? [current.now()] : args, target),
  });
}

function intercept(owner: object | undefined, name: string, standIn: Callable): void {
  replace(owner, name, {
    apply: (original, self, args) => Reflect.apply(current ? standIn : original, self, args),
  });
}

/** Uses a Proxy to keep the original's properties, by which test runners recognise their fakes. */
function replace(owner: object | undefined, name: string, handler: ProxyHandler<Callable>): void {
  const original = owner && Reflect.get(owner, name);
  if (!owner || typeof original !== "function") return;
  const before = Object.getOwnPropertyDescriptor(owner, name);
  const value = new Proxy(original, handler);
  Reflect.defineProperty(owner, name, { value, writable: true, configurable: true });
  undos.push(() => {
    // Other code has replaced the global since, and restoring it would undo that.
    if (Reflect.get(owner, name) !== value) return;
    if (before) Object.defineProperty(owner, name, before);
    else Reflect.deleteProperty(owner, name);
  });
}
