import { messageOf, SetpointError } from "../../core/error.ts";
import type { NoInference } from "../../core/no_inference.ts";
import type {
  BridgedSystem,
  BridgeLinks,
  BridgeOptions,
  ReduxStore,
  XStateActor,
  ZustandStore,
} from "./bridge_types.ts";
import { expectSource } from "./draft.ts";
import { syncWithStore } from "./sync_with_store.ts";

function hasMethods(source: object, ...names: string[]): boolean {
  return names.every((name) => typeof (source as Record<string, unknown>)?.[name] === "function");
}

/**
 * Keeps facts in step with a Redux store. `update` gives an action. Returns a function that stops.
 */
export function bridgeRedux<Facts, State>(
  system: BridgedSystem<Facts>,
  store: ReduxStore<State>,
  links: NoInference<BridgeLinks<Facts, State, object>>,
  options?: BridgeOptions,
): () => void {
  const isStore = hasMethods(store, "getState", "dispatch", "subscribe");
  expectSource(isStore, "bridgeRedux", "a Redux store, not a slice or its state");
  return syncWithStore(
    system,
    {
      read: () => store.getState(),
      send: (action) => store.dispatch(action),
      subscribe: (listener) => store.subscribe(listener),
    },
    links,
    options,
  );
}

/**
 * Keeps facts in step with a Zustand store. A list ties each fact, both ways, to the field of the
 * same name; in a link, `update` gives the fields to set. Returns a function that stops.
 */
export function bridgeZustand<Facts, State>(
  system: BridgedSystem<Facts>,
  store: ZustandStore<State>,
  links: NoInference<
    readonly (keyof Facts & keyof State & string)[] | BridgeLinks<Facts, State, Partial<State>>
  >,
  options?: BridgeOptions,
): () => void {
  const isStore = hasMethods(store, "getState", "setState", "subscribe");
  expectSource(isStore, "bridgeZustand", "a Zustand store or its hook, not its state");
  const sameName = (name: string) => [name, {
    select: (state: Record<string, unknown>) => state[name],
    update: (value: unknown) => ({ [name]: value }),
  }];
  const byName = Array.isArray(links) ? Object.fromEntries(links.map(sameName)) : links;
  return syncWithStore(
    system,
    {
      read: () => store.getState(),
      send: (fields) => store.setState(fields),
      subscribe: (listener) => store.subscribe(listener),
    },
    byName,
    options,
  );
}

const bridgeCounts = /* @__PURE__ */ new WeakMap<object, number>();

/** Whether an actor has a parent, or observers other than bridges. It reads XState's internals. */
function hasOtherObservers(actor: object): boolean {
  const { observers, _parent } = actor as { observers?: Set<unknown>; _parent?: unknown };
  return !!_parent || (observers?.size ?? 0) > bridgeCounts.get(actor)!;
}

/**
 * Keeps facts in step with an XState actor. `update` gives an event. Returns a function that stops.
 */
export function bridgeXState<Facts, Snapshot, Event>(
  system: BridgedSystem<Facts>,
  actor: XStateActor<Snapshot, Event>,
  links: NoInference<BridgeLinks<Facts, Snapshot, Event>>,
  options?: BridgeOptions,
): () => void {
  const isActor = hasMethods(actor, "getSnapshot", "send", "subscribe");
  expectSource(isActor, "bridgeXState", "what XState's createActor returns, not a machine");
  return syncWithStore(
    system,
    {
      read: () => actor.getSnapshot(),
      send: (event) => actor.send(event),
      subscribe(listener) {
        const count = (by: number) => bridgeCounts.set(actor, (bridgeCounts.get(actor) ?? 0) + by);
        count(1);
        // XState rethrows an actor's error unless every observer has an error handler.
        const subscription = actor.subscribe(listener, (cause) => {
          listener();
          if (hasOtherObservers(actor)) return;
          const message = `The bridged actor has failed: ${messageOf(cause)}`;
          const report = options?.onError ?? console.error;
          report(new SetpointError("BRIDGE_FAILED", message, { cause }));
        });
        return () => {
          count(-1);
          subscription.unsubscribe();
        };
      },
    },
    links,
    options,
  );
}
