import { isThenable } from "../../graph/mod.ts";
import { typeOf } from "../../codec/mod.ts";
import type { PersistenceStorage } from "./types.ts";

/**
 * Work that pauses only for real promises, which an async function cannot do: a sync storage must
 * be read inside `createSystem`, and written inside `pagehide`.
 */
export type Steps<T = void> = Generator<PromiseLike<unknown>, T, unknown>;

/** The `await` of {@linkcode Steps}. */
export function* wait<T>(value: T | PromiseLike<T>): Steps<T> {
  return (isThenable(value) ? yield value : value) as T;
}

const slots = /* @__PURE__ */ new WeakMap<PersistenceStorage, Map<string, Slot>>();

/**
 * One key of one storage. All its users take turns, so saves land in order, and a new system loads
 * what its predecessor was still saving.
 */
export class Slot {
  /** The text as it was last read or written. Empty if there is none. */
  text = "";
  /** Whether reading takes a wait. */
  isAsync = false;
  /** For each user, the way to tell it that another has written. */
  readonly users = new Set<() => void>();
  readonly #storage: PersistenceStorage;
  readonly #key: string;
  readonly #turns: (() => void)[] = [];

  private constructor(storage: PersistenceStorage, key: string) {
    this.#storage = storage;
    this.#key = key;
  }

  static join(storage: PersistenceStorage, key: string, user: () => void): Slot {
    const byKey = slots.get(storage) ?? new Map<string, Slot>();
    const slot = byKey.get(key) ?? new Slot(storage, key);
    slots.set(storage, byKey.set(key, slot));
    slot.users.add(user);
    return slot;
  }

  leave(user: () => void): void {
    this.users.delete(user);
    if (this.users.size === 0) slots.get(this.#storage)!.delete(this.#key);
  }

  /** Runs `steps` after all that came before. Gives a promise only if it has not ended on return. */
  run(steps: Steps, onError: (error: unknown) => void): Promise<void> | undefined {
    let hasEnded = false;
    let resolve: (() => void) | undefined;
    const advance = (step: () => IteratorResult<PromiseLike<unknown>>): void => {
      try {
        const { done, value } = step();
        if (!done) {
          return void Promise.resolve(value).then(
            (result) => advance(() => steps.next(result)),
            (error) => advance(() => steps.throw(error)),
          );
        }
      } catch (error) {
        onError(error);
      }
      hasEnded = true;
      resolve?.();
      this.#turns.shift();
      this.#turns[0]?.();
    };
    if (this.#turns.push(() => advance(() => steps.next())) === 1) this.#turns[0]();
    return hasEnded ? undefined : new Promise((done) => resolve = done);
  }

  *read(): Steps {
    const answer = this.#storage.getItem(this.#key);
    this.isAsync = isThenable(answer);
    const text = (yield* wait(answer)) ?? "";
    if (typeof text !== "string") throw new TypeError(`getItem gave ${typeOf(text)}, not text`);
    this.text = text;
  }

  *write(text: string): Steps {
    yield* this.writeBeside(this.#key, text);
    this.text = text;
  }

  *writeBeside(key: string, text: string): Steps {
    yield* wait(this.#storage.setItem(key, text));
  }
}
