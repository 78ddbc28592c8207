/** A promise that knows whether anyone has asked how it ends. `await` asks through `then`. */
class Watched extends Promise<unknown> {
  isHeard = false;

  // A subclass's own would be made for each `then`.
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

/** A failure as a state shows it. One with no reason, as from `reject()`, must not look like none. */
export function errorOf(thrown: unknown): Error {
  return thrown as Error || new Error(`It failed with ${thrown}.`);
}

/** The promise of a call or a load. Ignoring it is no unhandled rejection. */
export class Reply {
  declare resolve: (value: unknown) => void;
  declare reject: (error: unknown) => void;
  readonly promise: Promise<unknown> & { isHeard: boolean };

  constructor() {
    this.promise = new Watched((resolve, reject) => Object.assign(this, { resolve, reject }));
    this.promise.catch(() => {});
    this.promise.isHeard = false;
  }
}
