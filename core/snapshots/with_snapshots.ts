import type {
  DistributableSnapshot,
  DistributableSnapshotOptions,
  Feature,
  SnapshotOptions,
} from "../contract/mod.ts";
import { byFullKey, holdFor, invalidSystem, type Runtime } from "../store/mod.ts";
import { receive } from "./sent.ts";
import { checkSnapshot } from "./serialize.ts";
import { getDistributable, getSnapshot, watchDistributable } from "./snapshots.ts";

/** Adds `getSnapshot`, `restore`, `hydrate` and distributable snapshots. */
export const withSnapshots: Feature<"withSnapshots"> = { name: "withSnapshots", install };

function install(runtime: Runtime): void {
  Object.assign(runtime.store, {
    getSnapshot: (options?: SnapshotOptions) => getSnapshot(runtime, options),
    restore: (snapshot: unknown) =>
      receive(runtime, checkSnapshot(snapshot).facts, !runtime.isRunning),
    hydrate: (loader: () => unknown) => hydrate(runtime, loader),
    getDistributableSnapshot: (options?: DistributableSnapshotOptions) =>
      getDistributable(runtime, options),
    watchDistributableSnapshot: (
      options: DistributableSnapshotOptions,
      listener: (snapshot: DistributableSnapshot) => unknown,
    ) => watchDistributable(runtime, options, listener),
  });
}

async function hydrate(runtime: Runtime, loader: () => unknown): Promise<void> {
  if (runtime.isRunning) throw invalidSystem("hydrate() must come before start().");
  const load = Promise.resolve(loader()).then((loaded) => {
    const { facts } = checkSnapshot({ version: 1, facts: loaded });
    receive(runtime, byFullKey(runtime, facts), true);
  });
  holdFor(runtime, load);
  await load;
}
