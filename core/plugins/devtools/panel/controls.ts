import { h, set, setVariables } from "./dom.ts";

const MIN_HEIGHT = 180;

/** Tabs that the arrow keys move between. The first is selected. */
export function tabList(
  names: string[],
  onPick: (name: string) => void,
): { element: HTMLElement; pick(name: string): void; add(name: string): void } {
  const marks = (isOn: boolean) => ({ "aria-selected": isOn, tabindex: isOn ? 0 : -1 });
  const pick = (name: string) => {
    for (const tab of tabs) set(tab, marks(tab.textContent === name));
    onPick(name);
  };
  const element = h("div.tabs", { role: "tablist" });
  const tabs: HTMLElement[] = [];
  const add = (name: string) => {
    const i = tabs.length;
    const tab = h("button", { type: "button", role: "tab", ...marks(i === 0) }, name);
    tab.addEventListener("click", () => pick(name));
    tab.addEventListener("keydown", (event) => {
      const to = { ArrowLeft: i - 1, ArrowRight: i + 1, Home: 0, End: -1 }[event.key];
      if (to === undefined) return;
      event.preventDefault();
      const next = tabs.at(to % tabs.length)!;
      next.focus();
      next.click();
    });
    element.append(tab);
    tabs.push(tab);
  };
  names.forEach(add);
  return { element, pick, add };
}

/** The top edge of `panel`, which sets its height when dragged or given the arrow keys. */
export function resizer(panel: HTMLElement, height: number): HTMLElement {
  const edge = h("div.resizer", { role: "separator", tabindex: 0, "aria-label": "Panel height" });
  const resize = (to: number) => {
    const max = globalThis.innerHeight || to;
    height = Math.round(Math.max(MIN_HEIGHT, Math.min(to, max)));
    setVariables(panel, { height });
    set(edge, { "aria-valuenow": height, "aria-valuemin": MIN_HEIGHT, "aria-valuemax": max });
  };
  edge.addEventListener("pointerdown", (event) => {
    event.preventDefault();
    edge.setPointerCapture(event.pointerId);
  });
  edge.addEventListener("pointermove", ({ pointerId, clientY }) => {
    if (edge.hasPointerCapture(pointerId)) resize(globalThis.innerHeight - clientY);
  });
  edge.addEventListener("keydown", (event) => {
    const step = { ArrowUp: 40, ArrowDown: -40 }[event.key];
    if (!step) return;
    event.preventDefault();
    resize(height + step);
  });
  resize(height);
  return edge;
}
