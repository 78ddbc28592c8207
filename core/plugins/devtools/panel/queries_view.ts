import type { QueryLine } from "../queries.ts";
import { fill, h } from "./dom.ts";
import type { Frame, View } from "./frame.ts";
import { clip, duration, plural, preview } from "./text.ts";

const MAX_ROWS = 200;

/** The colour of each state, by the name that requirements have for it. */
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

/** Every entry of the queries, and every call of the mutations that has not been accepted. */
export function queriesView(): View {
  const body = h("tbody");
  const note = h("p.note");
  const titles = ["Entry or call", "State", "Followers", "Age", "Value"];
  const head = h("thead.titles", {}, h("tr", {}, ...titles.map((title) => h("th", {}, title))));

  function update({ session, filter }: Frame): void {
    const matching = session.queries()
      .filter(({ name, state }) => `${name} ${state}`.toLowerCase().includes(filter));
    const rows = matching.slice(0, MAX_ROWS).map(({ name, state, followers, age, value }) =>
      h(
        "tr",
        { "data-state": TONES[state] },
        h("td.name", { title: clip(name, 400) }, clip(name, 160)),
        h("td.state", {}, state),
        h("td.time", {}, `${followers?.() ?? ""}`),
        h(
          "td.time",
          {},
          age === undefined ? "" : age < 1000 ? "now" : duration(age).replace(/\.\d+/, ""),
        ),
        h("td.value", {}, value === undefined ? "" : preview(value, 160)),
      )
    );
    fill(body, ...rows);
    fill(
      note,
      matching.length > MAX_ROWS && `${plural(matching.length - MAX_ROWS, "more line")}.`,
      matching.length === 0 && (filter ? "Nothing matches." : "No query has an entry yet."),
    );
  }
  const table = h("table.queries", { "aria-label": "Queries" }, head, body);
  return { element: h("div", {}, table, note), update };
}
