import { valueKey } from "../../core/graph/mod.ts";
import { current, type MaybeGetter, type Source, tolerant } from "../../core/observe/mod.ts";

/** An element that controllers can be added to, such as a `LitElement`. */
export interface Host {
  /** Has the controller's `host…` methods called at the turns of the element's life. */
  addController(controller: object): void;
  /** Schedules a render. */
  requestUpdate(): void;
}

/** Whether an element has yet to hydrate what Lit has rendered into it on a server. */
function isHydrating(host: Host): boolean {
  const { hasUpdated, shadowRoot } = host as Partial<Element & { hasUpdated: boolean }>;
  if (hasUpdated !== false) return false;
  return [...shadowRoot?.childNodes ?? []].some((node) => node.nodeValue?.startsWith("lit-part"));
}

/** Subscribes to one value while its host is connected, and has the host updated when that changes. */
export class ValueController<V> {
  readonly #host: Host;
  /** Gives the source for the store and option as they are now. */
  readonly #getSource: () => Source<V>;
  readonly #store: unknown;
  #isConnected = false;
  #hasShownSent = false;
  #stop: (() => void) | undefined;

  /** Not for use outside this package: `make` is one of its sources. */
  constructor(
    host: Host,
    make: (store: never, option: never) => object,
    store: MaybeGetter<unknown>,
    option?: MaybeGetter<unknown>,
  ) {
    let source: Source<V>;
    let lastStore: unknown;
    let lastOption: string;
    this.#host = host;
    this.#store = store;
    this.#getSource = () => {
      const [owner, given] = [store, option].map(current) as never[];
      const text = valueKey(given);
      if (!source || owner !== lastStore || text !== lastOption) {
        source = tolerant(make(owner, given) as Source<V>);
        lastStore = owner;
        lastOption = text;
        this.#unsubscribe();
      }
      if (this.#isConnected) this.#stop ??= source.subscribe(() => host.requestUpdate());
      return source;
    };
    host.addController(this);
  }

  /** The value now, connected or not. */
  get value(): V {
    const source = this.#getSource();
    if (!isHydrating(this.#host)) return source.get();
    this.#hasShownSent = true;
    return source.sent();
  }

  /** Subscribes, and has the host catch up on what it missed. */
  hostConnected(): void {
    this.#isConnected = true;
    // A store that is a property of the host may be set after this, until the first update.
    if (current(this.#store)) this.#getSource();
    this.#host.requestUpdate();
  }

  /** Takes in the host's properties, which a selector may read. */
  hostUpdate(): void {
    if (current(this.#store)) this.#getSource().refresh?.();
  }

  /** Has a host that has hydrated catch up on what changed before that. */
  hostUpdated(): void {
    // Lit warns of an update that is asked for from within one.
    if (this.#hasShownSent) queueMicrotask(() => this.#host.requestUpdate());
    this.#hasShownSent = false;
  }

  /** Unsubscribes. */
  hostDisconnected(): void {
    this.#isConnected = false;
    this.#unsubscribe();
  }

  #unsubscribe(): void {
    this.#stop?.();
    this.#stop = undefined;
  }
}
