/**
 * The page that a store is in, if it is in one.
 *
 * @module
 */

/** Whether other tabs may run the same app: this is a page, or a page's worker. */
export function hasTabs(): boolean {
  return "document" in globalThis || "WorkerGlobalScope" in globalThis;
}

export interface PageListener {
  /** The page may not run again. With `wasVisible`, it has been awake to hear of other tabs' saves. */
  onHide(wasVisible: boolean): void;
  /** It is closing, or going into the bfcache. */
  onLeave(): void;
  onShow(isFromCache: boolean): void;
}

/** Tells `listener` of the page's life, until `signal` aborts. */
export function followPage(listener: PageListener, signal: AbortSignal): void {
  const { document } = globalThis as { document?: Document };
  globalThis.addEventListener?.("pagehide", () => {
    listener.onHide(document?.visibilityState === "visible");
    listener.onLeave();
  }, { signal });
  globalThis.addEventListener?.("pageshow", ({ persisted }) => listener.onShow(persisted), {
    signal,
  });
  // A phone may discard a hidden page without a `pagehide`.
  document?.addEventListener("visibilitychange", () => {
    if (document.visibilityState === "hidden") listener.onHide(true);
  }, { signal });
}
