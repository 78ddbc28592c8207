/**
 * The page that a store is in, if it is in one.
 *
 * @module
 */

/** Whether other tabs may run the same app: this is a page, or a page's worker. */
export function hasTabs(): boolean {
  return "document" in globalThis || "WorkerGlobalScope" in globalThis;
}

/** A page that is visible has been awake to hear of other tabs' saves. */
export function isVisible(): boolean {
  return globalThis.document?.visibilityState === "visible";
}

/**
 * Follows the page until `signal` aborts. It calls `onLeave` when the page closes or goes into the
 * bfcache, and `onHide` too since a phone may discard a hidden page without that.
 */
export function followPage(
  onHide: () => void,
  onLeave: () => void,
  onShow: (event: PageTransitionEvent) => void,
  signal: AbortSignal,
): void {
  globalThis.addEventListener?.("pagehide", onLeave, { signal });
  globalThis.addEventListener?.("pageshow", onShow, { signal });
  globalThis.document?.addEventListener("visibilitychange", () => {
    if (!isVisible()) onHide();
  }, { signal });
}
