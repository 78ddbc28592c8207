import type { ReactiveController, ReactiveControllerHost } from "lit";
import { type Source, tolerant } from "../../core/observe/source.ts";
import type { MaybeGetter } from "../../core/observe/types.ts";
import { current } from "../../core/observe/values.ts";

/** Follows one value while its host is connected, and has the host updated when that changes. */
export class ValueController<V> implements ReactiveController {
  readonly #host: ReactiveControllerHost;
  /** Gives the source for the system and option as they are now. */
  readonly #getSource: () => Source<V>;
  readonly #system: unknown;
  #isConnected = false;
  #stop: (() => void) | undefined;

  /** Not for use outside this package: `make` is one of its sources. */
  constructor(
    host: ReactiveControllerHost,
    make: (system: never, option: never) => object,
    system: MaybeGetter<unknown>,
    option?: MaybeGetter<unknown>,
  ) {
    let source: Source<V>, lastSystem: unknown, lastOption: string;
    this.#host = host;
    this.#system = system;
    this.#getSource = () => {
      const [owner, given] = [system, option].map(current) as never[];
      const text = JSON.stringify(given);
      if (!source || owner !== lastSystem || text !== lastOption) {
        source = tolerant(make(owner, given) as Source<V>);
        [lastSystem, lastOption] = [owner, text];
        this.#unsubscribe();
      }
      if (this.#isConnected) this.#stop ??= source.subscribe(() => host.requestUpdate());
      return source;
    };
    host.addController(this);
  }

  /** The value now, connected or not. */
  get value(): V {
    return this.#getSource().get();
  }

  /** Subscribes, and has the host catch up on what it missed. */
  hostConnected(): void {
    this.#isConnected = true;
    // A system that is a property of the host may be set after this, until the first update.
    if (current(this.#system)) this.#getSource();
    this.#host.requestUpdate();
  }

  /** Takes in the host's properties, which a selector may read. */
  hostUpdate(): void {
    if (current(this.#system)) this.#getSource().refresh();
  }

  /** Unsubscribes. */
  hostDisconnected(): void {
    this.#isConnected = false;
    this.#unsubscribe();
  }

  #unsubscribe(): void {
    this.#stop = void this.#stop?.();
  }
}
