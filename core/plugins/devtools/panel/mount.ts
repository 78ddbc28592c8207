import type { Session } from "../session.ts";
import { h, place } from "./dom.ts";
import { createPanel } from "./panel.ts";
import { STYLES } from "./styles.ts";

const TAG = "setpoint-devtools";
const MIN_INTERVAL_MS = 100;
/** However large the system, the page gets this many times as long as an update took. */
const REST = 9;

/** Puts a system's panel into the page, and keeps it up to date until the session closes. */
export async function mountPanel(session: Session, isOpen: boolean): Promise<void> {
  if (!document.body) {
    await new Promise((resolve) => document.addEventListener("DOMContentLoaded", resolve));
  }
  if (session.isClosed) return;

  let timer: ReturnType<typeof setTimeout> | undefined;
  let interval = MIN_INTERVAL_MS;
  let hasFailed = false;
  const schedule = () => void (timer ??= setTimeout(refresh, interval));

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
    // What the update itself set off, such as that report, must not lead to another.
    clearTimeout(timer);
    timer = undefined;
    interval = Math.max(MIN_INTERVAL_MS, (performance.now() - start) * REST);
    if (isMoving && !session.isClosed) schedule();
  }

  const panel = createPanel(session, isOpen, refresh);
  const host = place(h(TAG), { slot: freeSlot() });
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
