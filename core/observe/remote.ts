import type { Runtime } from "../store/mod.ts";

/** An optimistic update with none undecided before it, a further one, a rollback, or none of these. */
export type UpdatePhase = "first" | "further" | "rollback" | undefined;

/** What the hooks need of a store that only mirrors one in a worker. */
export interface Remote {
  /**
   * The worker's plugin hooks are replayed on the mirror, late. This calls `callback` after those
   * for the changes made so far, and before those for any later change.
   */
  whenCaughtUp(callback: () => void): void;
  /** Tells the worker which phase of an optimistic update the following writes belong to. */
  setPhase(phase: UpdatePhase): void;
}

const remotes = /* @__PURE__ */ new WeakMap<Runtime, Remote>();

/** Marks a store as a mirror. */
export function setRemote(runtime: Runtime, remote: Remote): void {
  remotes.set(runtime, remote);
}

/** The link to the worker, if the store is a mirror. */
export function remoteOf(runtime: Runtime): Remote | undefined {
  return remotes.get(runtime);
}
