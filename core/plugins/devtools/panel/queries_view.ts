import type { QueryLine } from "../queries.ts";
import { h, setChildren } from "./dom.ts";
import type { Frame, View } from "./frame.ts";
import { clip, duration, plural, preview } from "./text.ts";

const MAX_ROWS = 200;

/** For each state of a query, the state of a requirement whose colour it takes. */
const TONES: Record<QueryLine["state"], string> = {
  loading: "running",
  running: "running",
  paused: "retrying",
  waiting: "retrying",
  failed: "failed",
  fresh: "done",
  stale: "idle",
  empty: "idle",
};

function ageText(ms: number | undefined): string {
  if (ms === undefined) return "";
  return ms < 1000 ? "now" : duration(ms).replace(/\.\d+/, "");
}

/** Every entry of the queries, and every call of the mutations that has not been accepted. */
export function queriesView(): View {
  const body = h("tbody");
  const note = h("p.note");
  const titles = ["Entry or call", "State", "Subscribers", "Age", "Value"];
  const head = h("thead.titles", {}, h("tr", {}, ...titles.map((title) => h("th", {}, title))));

  function update({ session, filter }: Frame): void {
    const matching = session.queries()
      .filter(({ name, state }) => `${name} ${state}`.toLowerCase().includes(filter));
    const rows = matching.slice(0, MAX_ROWS).map(({ name, state, subscribers, age, value }) =>
      h(
        "tr",
        { "data-state": TONES[state] },
        h("td.name", { title: clip(name, 400) }, clip(name, 160)),
        h("td.state", {}, state),
        h("td.time", {}, `${subscribers?.() ?? ""}`),
        h("td.time", {}, ageText(age)),
        h("td.value", {}, value === undefined ? "" : preview(value, 160)),
      )
    );
    setChildren(body, ...rows);
    setChildren(
      note,
      matching.length > MAX_ROWS && `${plural(matching.length - MAX_ROWS, "more line")}.`,
      matching.length === 0 && (filter ? "Nothing matches." : "No query has an entry yet."),
    );
  }
  const table = h("table.queries", { "aria-label": "Queries" }, head, body);
  return { element: h("div", {}, table, note), update };
}
