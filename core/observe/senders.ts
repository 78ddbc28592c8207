import type { StoreView, SystemTypes } from "../contract/mod.ts";
import { runtimeOf } from "../store/mod.ts";

/** A function for each of the store's events. It is the same object on every call. */
export function useEvents<T extends SystemTypes>(store: StoreView<T>): T["events"] {
  runtimeOf(store);
  return store.events;
}

/** The store's `dispatch`. It is the same function on every call. */
export function useDispatch<T extends SystemTypes>(store: StoreView<T>): T["dispatch"] {
  runtimeOf(store);
  return store.dispatch;
}
