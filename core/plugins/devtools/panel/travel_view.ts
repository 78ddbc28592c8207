import type { Session } from "../session.ts";
import { button, h, icon, set, setChildren } from "./dom.ts";
import type { View } from "./frame.ts";
import { clip } from "./text.ts";

/** The controls of time travel, or how to turn it on. */
export function travelView(session: Session, refresh: () => void): View {
  const { debug } = session.system;
  if (!debug) {
    const how = h("code", {}, session.timeTravelSetup());
    const element = h("footer", {}, h("span.value", {}, "Time travel needs ", how, "."));
    return { element, update() {} };
  }
  const go = (move: () => void) => () => {
    move();
    refresh();
  };
  const back = button(".tool", "Step back", go(debug.goBack), icon("M10 3 5 8l5 5"));
  const forward = button(".tool", "Step forward", go(debug.goForward), icon("m6 3 5 5-5 5"));
  const slider = h<HTMLInputElement>("input", { type: "range", "aria-label": "Time travel" });
  slider.addEventListener(
    "input",
    go(() => {
      const snapshot = debug.snapshots[slider.valueAsNumber];
      if (snapshot) debug.goTo(snapshot.id);
    }),
  );
  const position = h("span.time");
  const trigger = h("span.value");
  const element = h("footer", {}, back, forward, slider, position, trigger);

  function update(): void {
    const { snapshots, currentIndex } = debug!;
    const last = snapshots.length - 1;
    const text = clip(snapshots[currentIndex]?.trigger ?? "History begins at start().", 200);
    const place = `${currentIndex + 1} / ${snapshots.length}`;
    // Not `disabled`, which would drop the focus at the end of the history.
    set(back, { "aria-disabled": currentIndex <= 0 });
    set(forward, { "aria-disabled": currentIndex >= last });
    set(slider, { max: Math.max(last, 0), "aria-valuetext": `${place}: ${text}` });
    set(element, { "data-past": currentIndex < last });
    slider.value = `${currentIndex}`;
    setChildren(position, place);
    setChildren(trigger, text);
  }
  return { element, update };
}
