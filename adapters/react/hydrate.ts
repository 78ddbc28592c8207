import { useEffect, useMemo } from "react";
import { endBatch, startBatch } from "../../core/graph/mod.ts";
import { type AnyStore, hydrateFrom, type Sent } from "../../core/observe/mod.ts";

/**
 * Takes in a snapshot that came with a page, in time for the hooks after it and the components
 * below. It writes the facts that differ from what the server sent last.
 */
export function useHydrate(store: AnyStore, snapshot: Sent): void {
  const notify = useMemo(() => {
    // Other components may not be updated while this one renders, so they are notified after it.
    let isBatchOpen = true;
    function closeBatch(): void {
      if (!isBatchOpen) return;
      isBatchOpen = false;
      endBatch();
    }
    startBatch();
    queueMicrotask(closeBatch);
    hydrateFrom(store, snapshot);
    return closeBatch;
  }, [store, snapshot]);
  useEffect(notify, [notify]);
}
