import type { SystemTypes, SystemView } from "../contract/mod.ts";
import { runtimeOf } from "../store/mod.ts";

/** A function for each of the system's events. It is the same object on every call. */
export function useEvents<T extends SystemTypes>(system: SystemView<T>): T["events"] {
  runtimeOf(system);
  return system.events;
}

/** The system's `dispatch`. It is the same function on every call. */
export function useDispatch<T extends SystemTypes>(system: SystemView<T>): T["dispatch"] {
  runtimeOf(system);
  return system.dispatch;
}
