/**
 * The globals that a schedule controls. Other tests and the runner go on during a search, so the
 * globals are not replaced but diverted: they behave as ever, unless an ambience is current.
 *
 * @module
 */
import { realClock } from "../../timer.ts";

/** What code gets during a step, in place of the platform's own. */
export interface Ambience {
  now(): number;
  randomUUID(): string;
  warn(...parts: unknown[]): void;
  /** For `setTimeout` and `setInterval`. */
  setTimer(name: string, callback: () => void, ms: number): unknown;
  /** For the timers with which the runtime pauses, or looks out for a real wait. */
  setPause(callback: () => void): unknown;
  /** For the runtime's measure of how long it has kept timers and I/O waiting. */
  realNow(): number;
  clearTimer(handle: unknown): void;
  fetch(): Promise<never>;
}

type Callable = (...args: never[]) => unknown;

let current: Ambience | undefined;
const undos: (() => void)[] = [];

/** Makes an ambience current, or none. */
export function enter(ambience: Ambience | undefined): void {
  current = ambience;
}

/** Calls `fn` with an ambience current. */
export function within<T>(ambience: Ambience, fn: () => T): T {
  current = ambience;
  try {
    return fn();
  } finally {
    current = undefined;
  }
}

/** Undoes {@linkcode divertGlobals}. */
export function restoreGlobals(): void {
  while (undos.length > 0) undos.pop()!();
}

/** Has the globals ask the current ambience, whenever there is one. */
export function divertGlobals(): void {
  for (const name of ["setTimeout", "setInterval"]) {
    divert(globalThis, name, (callback: () => void, ms: number, ...args: []) => {
      return current!.setTimer(name, () => callback(...args), ms);
    });
  }
  for (const name of ["clearTimeout", "clearInterval"]) {
    divert(globalThis, name, (handle) => current!.clearTimer(handle));
  }
  divert(globalThis, "fetch", () => current!.fetch());
  divert(globalThis.crypto, "randomUUID", () => current!.randomUUID());
  divert(console, "warn", (...parts) => current!.warn(...parts));
  divert(realClock, "now", () => current!.realNow());
  divert(realClock, "setTimeout", (callback) => current!.setPause(callback));
  divert(realClock, "clearTimeout", (handle) => current!.clearTimer(handle));
  divert(Date, "now", () => current!.now());
  replace(globalThis, "Date", {
    construct: (date, args, target) =>
      Reflect.construct(date, current && args.length === 0 ? [current.now()] : args, target),
  });
}

function divert(owner: object | undefined, name: string, standIn: Callable): void {
  replace(owner, name, {
    apply: (original, self, args) => Reflect.apply(current ? standIn : original, self, args),
  });
}

/** A Proxy keeps what hangs on the original, by which runners know their own fakes and spies. */
function replace(owner: object | undefined, name: string, handler: ProxyHandler<Callable>): void {
  const original = owner && Reflect.get(owner, name);
  if (!owner || typeof original !== "function") return;
  const before = Object.getOwnPropertyDescriptor(owner, name);
  const value = new Proxy(original, handler);
  Reflect.defineProperty(owner, name, { value, writable: true, configurable: true });
  undos.push(() => {
    if (Reflect.get(owner, name) !== value) return;
    if (before) Object.defineProperty(owner, name, before);
    else Reflect.deleteProperty(owner, name);
  });
}
