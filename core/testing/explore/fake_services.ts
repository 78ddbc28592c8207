import { copyOf, isObject, isThenable } from "../../graph/mod.ts";
import type { Step } from "./step.ts";
import type { Fault } from "./types.ts";

/** One call of a service's function, from when it is made until its caller gets the result. */
export interface Call {
  readonly name: string;
  /** Which call of that function it is, from 1. */
  readonly nth: number;
  readonly args: unknown[];
  readonly run: () => unknown;
  /** Missing once the page that made the call has been reloaded. */
  caller?: { resolve(value: unknown): void; reject(error: unknown): void };
  hasRun: boolean;
  /** What the fake gave, once it has. */
  result?: { value: unknown } | { error: unknown };
}

/** The fake services of one schedule, and the calls to them that have not finished. */
export class FakeServices {
  /** The user's own object, for rules and actions. */
  readonly fakes: object;
  /** Oldest first. */
  calls: Call[] = [];
  /** What calls were rejected with. */
  readonly errors = new Set<unknown>();
  readonly #counts = new Map<string, number>();
  readonly #onCall: ((call: Call) => void) | undefined;
  #connection: object | undefined;

  constructor(fakes: object, onCall?: (call: Call) => void) {
    this.fakes = fakes;
    this.#onCall = onCall;
  }

  /** The services for a new system. Each function returns a promise that later steps settle. */
  connect(): Record<string, unknown> {
    const connection = {};
    this.#connection = connection;
    return facadeOf(this.fakes, "", [], (name, fake, given) => {
      const promise = new Promise((resolve, reject) => {
        if (connection !== this.#connection) return;
        const nth = (this.#counts.get(name) ?? 0) + 1;
        const args = given.map((arg) => copyOf(arg));
        const run = () => fake(...args);
        const call: Call = { name, nth, args, run, caller: { resolve, reject }, hasRun: false };
        this.#counts.set(name, nth);
        this.calls.push(call);
        this.#onCall?.(call);
      });
      // A call that nobody awaits, such as a log's, must not fail the test when a fault rejects it.
      promise.catch(() => {});
      return promise;
    }) as Record<string, unknown>;
  }

  /** The page is gone. What it sent may still take effect, but gets no response. */
  disconnect(): void {
    this.#connection = undefined;
    this.calls = this.calls.filter((call) => !call.hasRun);
    for (const call of this.calls) call.caller = undefined;
  }

  /** Adds the steps that the calls can take: first without a fault, oldest first, then with one. */
  addSteps(steps: Step[], faults: readonly Fault[]): Step[] {
    const ready = this.calls.filter((call) => !call.hasRun || call.result);
    for (const { name, nth, hasRun } of ready) {
      steps.push({ kind: hasRun ? "answer" : "effect", name, nth });
    }
    for (const { name, nth, hasRun } of ready) {
      const kind = hasRun ? "lostReply" : "fail";
      if (faults.includes(kind)) steps.push({ kind, name, nth });
    }
    return steps;
  }

  /** The call that a step is for, if it is for one. */
  callOf({ kind, name, nth }: Step): Call | undefined {
    if (kind === "action") return;
    return this.calls.find((call) => call.name === name && call.nth === nth);
  }

  /** Takes one of a call's steps. */
  advance(call: Call, kind: Step["kind"]): void {
    if (kind !== "effect" || !call.caller) this.calls.splice(this.calls.indexOf(call), 1);
    if (kind === "effect") return runFake(call);
    const result = kind === "answer" ? call.result! : { error: networkError(call, kind) };
    if ("value" in result) return call.caller!.resolve(result.value);
    this.errors.add(result.error);
    call.caller?.reject(result.error);
  }
}

/** A `TypeError`, because that is how `fetch` fails when no response comes. */
function networkError({ name }: Call, kind: Step["kind"]): TypeError {
  if (kind === "fail") return new TypeError(`${name} could not be reached`);
  return new TypeError(`The reply of ${name} was lost`);
}

/** Whether a fake's own code runs in a step: the fake is called, or a stream from it is read. */
export function runsFake({ result }: Call, kind: Step["kind"]): boolean {
  if (kind === "effect") return true;
  if (kind !== "answer" || !("value" in result!)) return false;
  const isStream = (value: unknown) => isObject(value) && Symbol.asyncIterator in value;
  const { value } = result;
  return isStream(value) || isRecord(value) && Object.values(value).some(isStream);
}

/** Copies the result, as a network would, so that later changes in the fakes do not alter it. */
function runFake(call: Call): void {
  const succeed = (value: unknown) => {
    call.result = { value: copyOf(value) };
  };
  const fail = (error: unknown) => {
    call.result = { error };
  };
  call.hasRun = true;
  try {
    const value = call.run();
    if (isThenable(value)) value.then(succeed, fail);
    else succeed(value);
  } catch (error) {
    fail(error);
  }
}

type Send = (name: string, fake: (...args: unknown[]) => unknown, args: unknown[]) => unknown;

/** Whether a value is a literal or a class's instance, and no array, Map, Date or the like. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

/** A copy of `fakes` whose functions call `send`. An object with no functions is not copied. */
function facadeOf(fakes: object, prefix: string, ancestors: object[], send: Send): object {
  const facade = Object.create(Object.getPrototypeOf(fakes));
  let holdsFunctions = false;
  for (const [name, { value }] of membersOf(fakes)) {
    let member = value;
    if (typeof value === "function") {
      member = (...args: unknown[]) => send(prefix + name, value.bind(fakes), args);
    } else if (isRecord(value) && value !== fakes && !ancestors.includes(value)) {
      member = facadeOf(value, `${prefix}${name}.`, [...ancestors, fakes], send);
    }
    const isData = Object.is(member, value);
    holdsFunctions ||= !isData;
    const shape = isData ? { get: () => Reflect.get(fakes, name) } : { value: member };
    Object.defineProperty(facade, name, { ...shape, enumerable: true });
  }
  return holdsFunctions ? facade : fakes;
}

/** An object's properties, with those of its class. */
function membersOf(object: object): Map<string, PropertyDescriptor> {
  const members = new Map<string, PropertyDescriptor>();
  let owner = object;
  do {
    for (const name of Object.getOwnPropertyNames(owner)) {
      if (name === "constructor" || members.has(name)) continue;
      members.set(name, Object.getOwnPropertyDescriptor(owner, name)!);
    }
    owner = Object.getPrototypeOf(owner);
    // The last prototype is `Object.prototype`, of this realm or another, and is left out.
  } while (owner && Object.getPrototypeOf(owner));
  return members;
}
