import { messageOf, SetpointError } from "../../core/error.ts";
import { isPlain } from "../../core/graph/mod.ts";

type Fields = Record<string, unknown>;

/** What a structured clone drops from an error. It keeps identity, so this can travel beside it. */
export type ErrorDetails = [error: Error, fields: Fields, isOurs: boolean];

/** The progress of one deep copy. */
interface CopyState {
  copies: Map<object, unknown>;
  /** The keys that lead to the value being copied, from the name of the whole. */
  path: unknown[];
  /** Whether to put a description in place of what cannot cross. */
  isLossy: boolean;
}

const MAX_DEPTH = 1000;

/** These are not enumerable, or are getters of the prototype. */
const ERROR_FIELDS = ["name", "message", "stack", "code", "cause", "errors"];

/**
 * Makes values ready for one message. Each is copied at once, so one that cannot be cloned fails
 * alone, a later mutation is not sent, and a framework's proxy crosses as the data in it.
 */
export class MessageEncoder {
  /** Send these with the values, and give them to {@linkcode restoreErrors}. */
  readonly labels: ErrorDetails[] = [];
  readonly #errors = new Map<Error, Error>();

  /** A copy that can be posted. Throws if there is none, naming the `kind` of value and its `key`. */
  encode<T>(value: T, kind: string, key: string): T {
    if (isPrimitive(value)) return value;
    const keys: unknown[] = [];
    try {
      return (copyIfFlat(value as object) ??
        this.#copyPart(key, value, { copies: new Map(), path: keys, isLossy: false })) as T;
    } catch (cause) {
      const path = keys.slice(1, 10).join(".");
      throw new SetpointError(
        "NOT_CLONEABLE",
        `Cannot send ${kind} "${key}" to another thread: ${path && `at "${path}", `}` +
          `${messageOf(cause).replace(/\.$/, "")}. Use values that structuredClone() can copy.`,
      );
    }
  }

  /** A copy for people to read, with a description in place of any part that cannot cross. */
  encodeLossy<T>(value: T): T {
    return this.#copyPart("", value, { copies: new Map(), path: [], isLossy: true }) as T;
  }

  #copyPart(key: unknown, value: unknown, state: CopyState): unknown {
    if (isPrimitive(value)) return value;
    const depth = state.path.push(key);
    try {
      if (depth > MAX_DEPTH) throw new RangeError(`it is nested past ${MAX_DEPTH} levels`);
      value = this.#copy(value, state);
    } catch (error) {
      if (!state.isLossy) throw error;
      value = `[${typeof value}]`;
    }
    state.path.length = depth - 1;
    return value;
  }

  #copy(value: unknown, state: CopyState): unknown {
    if (typeof value !== "object") throw new TypeError(`a ${typeof value} cannot be cloned`);
    const { copies } = state;
    const known = copies.get(value!);
    if (known) return known;
    if (value instanceof Error) return this.#copyError(value, state);
    const shell = emptyLike(value!);
    const copy = shell ?? structuredClone(value);
    // Noted before it is filled, since a part may lead back to it.
    copies.set(value!, copy);
    if (shell) this.#fill(shell, value!, state);
    return copy;
  }

  #fill(copy: object, value: object, state: CopyState): void {
    if (Array.isArray(copy)) {
      (value as unknown[]).forEach((item, index) => {
        copy[index] = this.#copyPart(index, item, state);
      });
      copy.length = (value as unknown[]).length;
    } else if (copy instanceof Map) {
      for (const [key, item] of value as Map<unknown, unknown>) {
        copy.set(this.#copyPart("keys", key, state), this.#copyPart(copy.size, item, state));
      }
    } else if (copy instanceof Set) {
      for (const item of value as Set<unknown>) copy.add(this.#copyPart(copy.size, item, state));
    } else {
      for (const key of Object.keys(value)) {
        put(copy as Fields, key, this.#copyPart(key, (value as Fields)[key], state));
      }
    }
  }

  #copyError(error: Error, { path }: CopyState): Error {
    let copy = this.#errors.get(error);
    if (copy) return copy;
    // The name chooses the class of the clone, if it is one of the language's own.
    copy = Object.assign(new Error(), { name: messageOf(error.name) });
    this.#errors.set(error, copy);
    const fields: Fields = {};
    // An error is worth sending even if something that hangs on it cannot be.
    const state = { copies: new Map(), path, isLossy: true };
    for (const key of new Set([...ERROR_FIELDS, ...Object.keys(error)])) {
      if (key in error) put(fields, key, this.#copyPart(key, Reflect.get(error, key), state));
    }
    this.labels.push([copy, fields, error instanceof SetpointError]);
    return copy;
  }
}

/** Gives the errors in a message that has arrived what cloning took from them. */
export function restoreErrors(labels: ErrorDetails[]): void {
  for (const [error, fields, isOurs] of labels) {
    if (isOurs) Object.setPrototypeOf(error, SetpointError.prototype);
    for (const [key, value] of Object.entries(fields)) {
      define(error, key, value, key === "code" || !ERROR_FIELDS.includes(key));
    }
  }
}

/** Most payloads are a few primitives, and a burst of them is spared the cost of a deep copy. */
function copyIfFlat(value: object): Fields | undefined {
  if (Object.getPrototypeOf(value) !== Object.prototype) return;
  const copy: Fields = { ...value };
  for (const key in copy) if (!isPrimitive(copy[key])) return;
  return copy;
}

/** An empty container of the same kind, if `value` is one. */
function emptyLike(value: object): object | undefined {
  if (Array.isArray(value)) return [];
  if (isPlain(value)) return {};
  if (value instanceof Map) return new Map();
  if (value instanceof Set) return new Set();
}

function isPrimitive(value: unknown): boolean {
  const type = typeof value;
  return type === "object" ? value === null : type !== "function" && type !== "symbol";
}

function put(object: Fields, key: string, value: unknown): void {
  if (key === "__proto__") define(object, key, value, true);
  else object[key] = value;
}

function define(object: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}
