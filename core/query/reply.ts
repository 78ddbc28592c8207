import { valueKey } from "../graph/mod.ts";

/** A promise that knows whether anyone has asked how it ends. `await` asks through `then`. */
export class WatchedPromise extends Promise<unknown> {
  isHeard = false;
  /** The id of the call that the promise is for. */
  declare id?: string;

  // Otherwise each `then` would make another of this class.
  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A, B>(
    onValue?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isHeard = true;
    return super.then(onValue, onError);
  }
}

/** The promise of a call or a load. Ignoring it is no unhandled rejection. */
export class Reply {
  declare resolve: (value?: unknown) => void;
  declare reject: (error: unknown) => void;
  readonly promise: WatchedPromise;
  /** Resolves when `promise` ends either way. Waiting for this does not count as taking the error. */
  readonly ended: Promise<void>;

  constructor() {
    this.promise = new WatchedPromise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    this.ended = this.promise.then(ignore, ignore);
    this.promise.isHeard = false;
  }
}

/** What a state shows for a thrown value: that value if it has a message, or else an Error with its fields. */
export function errorOf(thrown: unknown): Error {
  if (typeof (thrown as Error | undefined)?.message === "string") return thrown as Error;
  if (thrown && typeof thrown === "string") return new Error(thrown, { cause: thrown });
  const message = `It failed with ${valueKey(thrown)}.`;
  return Object.assign(new Error(message, { cause: thrown }), thrown, { message });
}

/** Does nothing. */
export function ignore(): void {}
