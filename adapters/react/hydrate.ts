import { useEffect, useMemo } from "react";
import { endBatch, startBatch } from "../../core/graph/mod.ts";
import { type Sent, takeNews } from "../../core/observe/hydrate.ts";
import type { AnySystem } from "../../core/observe/types.ts";

/**
 * Takes in a snapshot that came with a page, in time for the hooks after it and the components
 * below. It writes the facts that differ from what the server sent last.
 */
export function useHydrate(system: AnySystem, snapshot: Sent): void {
  const tell = useMemo(() => {
    // Other components may not be updated while this one renders, so they are told after it.
    let isHeld = true;
    const tell = () => void (isHeld && (isHeld = false, endBatch()));
    startBatch();
    queueMicrotask(tell);
    takeNews(system, snapshot);
    return tell;
  }, [system, snapshot]);
  useEffect(tell, [tell]);
}
