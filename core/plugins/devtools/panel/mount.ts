import type { Session } from "../session.ts";
import { h, setVariables } from "./dom.ts";
import { createPanel } from "./panel.ts";
import { STYLES } from "./styles.ts";

const TAG = "setpoint-devtools";
const MIN_INTERVAL_MS = 100;
/**
 * The panel waits this many times as long as its last update took, so the page stays responsive.
 */
const IDLE_FACTOR = 9;

/** Puts a system's panel into the page, and keeps it up to date until the session closes. */
export async function mountPanel(session: Session, isOpen: boolean): Promise<void> {
  if (!document.body) {
    await new Promise((resolve) => document.addEventListener("DOMContentLoaded", resolve));
  }
  if (session.isClosed) return;

  let timer: ReturnType<typeof setTimeout> | undefined;
  let interval = MIN_INTERVAL_MS;
  let hasFailed = false;
  function schedule(): void {
    timer ??= setTimeout(refresh, interval);
  }

  function refresh(): void {
    const start = performance.now();
    let isMoving = false;
    try {
      isMoving = panel.update();
      hasFailed = false;
    } catch (error) {
      if (!hasFailed) session.report(error);
      hasFailed = true;
    }
    // Drop any refresh that the update itself scheduled, as by reporting an error, or it would
    // loop.
    clearTimeout(timer);
    timer = undefined;
    interval = Math.max(MIN_INTERVAL_MS, (performance.now() - start) * IDLE_FACTOR);
    if (isMoving && !session.isClosed) schedule();
  }

  const panel = createPanel(session, isOpen, refresh);
  const host = setVariables(h(TAG), { slot: freeSlot() });
  const root = host.attachShadow({ mode: "open" });
  // A Content Security Policy may forbid a `<style>` element, but not this.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLES);
  root.adoptedStyleSheets = [sheet];
  root.append(...panel.elements);
  document.body.append(host);
  session.onChange = () => {
    if (!session.isClosed) return schedule();
    clearTimeout(timer);
    host.remove();
  };
  refresh();
}

/** The lowest place for a closed panel's button that no other panel has. */
function freeSlot(): number {
  const taken = [...document.querySelectorAll<HTMLElement>(TAG)]
    .map((host) => Number(host.style.getPropertyValue("--slot")));
  let slot = 0;
  while (taken.includes(slot)) slot++;
  return slot;
}
