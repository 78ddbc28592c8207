import type { RunRecord } from "../session.ts";
import { h, setChildren, setVariables } from "./dom.ts";
import type { Frame, Selection, View } from "./frame.ts";
import { Listbox } from "./listbox.ts";
import { clip, duration, plural } from "./text.ts";

const MAX_ROWS = 100;
/**
 * Idle time between runs is drawn as this long at most. Otherwise the bars would shrink to dots.
 */
const MAX_GAP_MS = 50;

/** The latest runs as bars, newest first. */
export function timelineView(select: (selection: Selection) => void): View {
  let shown: RunRecord[] = [];
  const list = new Listbox("runs", "Runs", (key) => {
    select({ run: shown.find(({ serial }) => `${serial}` === key)! });
  });
  const note = h("p.note");
  const titles = ["Resolver", "Requirement", "State", "Time"].map((title) => h("span", {}, title));
  const element = h("div.timeline", {}, h("div.titles", {}, ...titles), list.element, note);

  function update({ session, runs, filter, selection }: Frame): void {
    const matching = runs.filter((run) =>
      !filter || `${run.resolverId} ${run.id} ${run.state}`.toLowerCase().includes(filter)
    );
    shown = matching.slice(-MAX_ROWS);
    const now = session.now();
    let total = 0;
    let reached = shown[0]?.startedAt;
    const bars = shown.map((run) => {
      const { startedAt, endedAt = now } = run;
      const left = total + Math.min(startedAt - reached, MAX_GAP_MS);
      total = Math.max(total, left + endedAt - startedAt);
      reached = Math.max(reached, endedAt);
      return { run, left, ms: endedAt - startedAt };
    });

    const options = bars.reverse().map(({ run, left, ms }) => {
      const ticks = run.retriedAt.map((at) =>
        setVariables(h("i"), { at: (at - run.startedAt) / (ms || 1) })
      );
      const span = { left: left / (total || 1), width: ms / (total || 1) };
      return {
        key: `${run.serial}`,
        state: run.state,
        content: [
          h("span.name", {}, run.resolverId),
          h("span.value", {}, labelOf(run)),
          h("span.state", {}, run.state),
          h("span.time", {}, duration(ms)),
          h("span.track", {}, setVariables(h("span.bar", {}, ...ticks), span)),
        ],
      };
    });
    list.update(options, `${selection.run?.serial}`);
    setChildren(
      note,
      matching.length > MAX_ROWS && `${plural(matching.length - MAX_ROWS, "earlier run")}.`,
      shown.length === 0 && (filter ? "Nothing matches." : "No resolver has run yet."),
    );
  }
  return { element, update };
}

/** What a run is for. */
export function labelOf({ id, size }: RunRecord): string {
  return clip(id, 200) + (size > 1 ? ` and ${size - 1} more` : "");
}
