/**
 * A store is passed down by the context protocol of web components, so `@lit/context` can take
 * either side, and need not be installed.
 *
 * @module
 */
import type { Store, System } from "../../core/contract/mod.ts";
import { type AnyStore, requireProvided, startOnce } from "../../core/observe/mod.ts";
import type { Host } from "./value_controller.ts";

/** A key for `@lit/context`, under which an element provides a store to its descendants. */
export const storeContext: symbol & { __context__: AnyStore } = /* @__PURE__ */ Symbol.for(
  "setpoint",
) as never;

/** The same key, typed for a system. */
export const systemContext: symbol & { __context__: System } = storeContext as never;

/** The event by which an element asks its ancestors for a value. */
interface ContextRequest extends Event {
  context: unknown;
  contextTarget: EventTarget;
  subscribe: boolean;
  callback(value: AnyStore, unsubscribe?: () => void): void;
}

const REQUEST = "context-request";

/**
 * Gives a store to `host` and its descendants. When the host is connected, this starts a store that
 * has never been started.
 */
export function provideStore(host: Host & EventTarget, store: AnyStore): void {
  host.addEventListener(REQUEST, (event) => {
    const request = event as ContextRequest;
    if (request.context !== storeContext) return;
    request.stopImmediatePropagation();
    request.callback(store);
  });
  host.addController({ hostConnected: () => startOnce(store) });
}

/** An element. In Lit's DOM for servers, `__host` is the element whose template has rendered it. */
type Requester = EventTarget & Partial<Pick<Node, "ownerDocument">> & { __host?: Requester };

function requestStore(
  host: Requester,
  subscribe: boolean,
  receive: ContextRequest["callback"],
): void {
  // A DOM for tests takes only its own events, which may not be the global ones.
  const { Event } = host.ownerDocument?.defaultView ?? globalThis;
  let isAnswered = false;
  const callback: typeof receive = (...args) => {
    isAnswered = true;
    receive(...args);
  };
  const request = { context: storeContext, contextTarget: host, subscribe, callback };
  // On a server, an event does not leave the template that its element is in.
  for (let from: Requester | undefined = host; from && !isAnswered; from = from.__host) {
    from.dispatchEvent(
      Object.assign(new Event(REQUEST, { bubbles: true, composed: true }), request),
    );
  }
}

/** Gives the store, or throws the error for a missing provider. */
export function requireStore(store: AnyStore | undefined): AnyStore {
  return requireProvided(store, "provideStore(element, store)");
}

/** The store of the nearest provider. The element has to be connected. */
export function useStore<S extends AnyStore = Store>(host: EventTarget): S {
  let found: AnyStore | undefined;
  requestStore(host, false, (store) => {
    found = store;
  });
  return requireStore(found) as S;
}

/**
 * Gives a function for the store that is provided to `host`, if there is one yet. It asks again after
 * the element has moved, and has the element updated when its provider has another store.
 */
export function consumeStore(host: Host & EventTarget): () => AnyStore | undefined {
  let current: AnyStore | undefined;
  let stop: (() => void) | undefined;
  let isConnected = false;

  function receive(store: AnyStore, unsubscribe?: () => void): void {
    if (stop !== unsubscribe) stop?.();
    stop = unsubscribe;
    if (current && current !== store) host.requestUpdate();
    current = store;
    // A provider from `@lit/context` starts nothing.
    if (store && isConnected) startOnce(store);
  }

  host.addController({
    hostConnected() {
      isConnected = true;
      requestStore(host, true, receive);
    },
    hostDisconnected() {
      isConnected = false;
      stop?.();
    },
  });
  return () => {
    if (!current) requestStore(host, isConnected, receive);
    return current;
  };
}
