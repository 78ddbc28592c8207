import type { Session } from "../session.ts";
import { resizer, tabList } from "./controls.ts";
import { detailsView } from "./details_view.ts";
import { button, h, icon, set, setChildren } from "./dom.ts";
import { eventsView } from "./events_view.ts";
import { frameOf, type Selection, type View } from "./frame.ts";
import { graphView } from "./graph_view.ts";
import { queriesView } from "./queries_view.ts";
import { plural } from "./text.ts";
import { timelineView } from "./timeline_view.ts";
import { travelView } from "./travel_view.ts";

const HEIGHT = 460;
const LOGO = "M8 1v3m0 8v3M1 8h3m8 0h3M8 3a5 5 0 1 0 0 10A5 5 0 0 0 8 3m0 5h.01";

/** The panel and the button that it closes to. `update` says whether it has more to animate. */
export function createPanel(
  session: Session,
  isOpen: boolean,
  refresh: () => void,
): { elements: HTMLElement[]; update(): boolean } {
  const { name, system } = session;
  let selection: Selection = {};
  const select = (next: Selection) => {
    selection = next;
    refresh();
  };
  const views: Record<string, View> = {
    Graph: graphView(select),
    Timeline: timelineView(select),
    Events: eventsView(select),
  };
  let view = views.Graph;
  const details = detailsView(session, select);
  const travel = travelView(session, refresh);

  const main = h(
    "div.view",
    { role: "tabpanel", tabindex: -1, "aria-label": "Graph" },
    view.element,
  );
  const tabs = tabList(Object.keys(views), (tab) => {
    view = views[tab];
    set(main, { "aria-label": tab }).replaceChildren(view.element);
    main.scrollTop = 0;
    refresh();
  });
  const filter = h<HTMLInputElement>("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": "Filter",
  });
  filter.addEventListener("input", refresh);
  const errors = button(".action.errors", "Show the errors", () => {
    filter.value = "error";
    tabs.pick("Events");
  });
  const status = h("span.status");

  const toggle = (open: boolean) => {
    isOpen = open;
    refresh();
    (open ? tabs.element.querySelector<HTMLElement>("[tabindex='0']")! : launcher).focus();
  };
  const launch = () => toggle(true);
  const launcher = button(".launcher", `Open the devtools of ${name}`, launch, icon(LOGO), name);
  const close = button(".tool", "Close", () => toggle(false), icon("m4 4 8 8m0-8-8 8"));
  const panel = h("section.panel", { "aria-label": `Devtools of ${name}` });
  const title = h("h1", {}, icon(LOGO), h("span", {}, name));
  panel.append(
    resizer(panel, Math.min(HEIGHT, globalThis.innerHeight * 0.6 || HEIGHT)),
    h("header", {}, title, status, tabs.element, errors, filter, close),
    main,
    details.element,
    travel.element,
  );
  panel.addEventListener("keydown", (event) => {
    // Typing in the panel must not trigger the page's keyboard shortcuts.
    event.stopPropagation();
    if (event.key !== "Escape" || event.target === filter && filter.value) return;
    if (Object.keys(selection).length === 0) return toggle(false);
    selection = {};
    refresh();
  });

  function update(): boolean {
    const { errorCount } = session;
    const [text, state] = statusOf(system);
    set(launcher, { "data-state": errorCount > 0 ? "failed" : state });
    launcher.hidden = isOpen;
    panel.hidden = !isOpen;
    if (!isOpen) return false;

    // A module with queries may be registered at any time.
    if (!views.Queries && session.hasQueries()) {
      views.Queries = queriesView();
      tabs.add("Queries");
    }
    setChildren(set(status, { "data-state": state }), h("i.mark"), text);
    setChildren(errors, plural(errorCount, "error"));
    errors.hidden = errorCount === 0;
    const frame = frameOf(session, selection, filter.value);
    for (const each of [travel, view, details]) each.update(frame);
    // The ages of queries and the durations of runs in flight change without any event.
    if (view === views.Queries) return true;
    const showsDurations = view === views.Timeline || !!selection.run;
    return showsDurations && frame.inspection.inflight.length > 0;
  }
  return { elements: [launcher, panel], update };
}

/** The word for the system's status, and the state whose colour it takes. */
function statusOf(system: Session["system"]): [text: string, state: string] {
  if (!system.isRunning) return ["stopped", "idle"];
  return system.isSettled ? ["settled", "done"] : ["working", "running"];
}
