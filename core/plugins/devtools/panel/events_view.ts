import type { DevtoolsEvent } from "../types.ts";
import { h, setChildren } from "./dom.ts";
import type { Frame, Selection, View } from "./frame.ts";
import { Listbox } from "./listbox.ts";
import { clip, plural, preview } from "./text.ts";

const MAX_ROWS = 200;

const STATES: Record<string, string | undefined> = {
  "error": "failed",
  "resolver.error": "failed",
  "resolver.retry": "retrying",
  "resolver.start": "running",
  "resolver.complete": "done",
  "event": "event",
  "fact.set": "fact",
};

/** The latest events, newest first. */
export function eventsView(select: (selection: Selection) => void): View {
  let shown = new Map<string, DevtoolsEvent>();
  const summaries = new WeakMap<DevtoolsEvent, string>();
  const list = new Listbox("events", "Events", (key) => select({ event: shown.get(key)! }));
  const note = h("p.note");

  const summaryOf = (event: DevtoolsEvent) => {
    if (!summaries.has(event)) summaries.set(event, summarize(event));
    return summaries.get(event)!;
  };

  function update({ session: { events }, filter, selection }: Frame): void {
    const matching = events.toArray().reverse()
      .map((event, age) => [`${events.count - age}`, event] as const)
      .filter(([, e]) => !filter || `${e.type} ${summaryOf(e)}`.toLowerCase().includes(filter));
    shown = new Map(matching.slice(0, MAX_ROWS));
    const options = [...shown].map(([key, event]) => ({
      key,
      state: STATES[event.type] ?? "idle",
      content: [
        h("span.time", {}, timeOfDay(event.timestamp)),
        h("span.state", {}, event.type),
        h("span.value", {}, summaryOf(event)),
      ],
    }));
    list.update(options, matching.find(([, event]) => event === selection.event)?.[0]);
    setChildren(
      note,
      matching.length > MAX_ROWS && `${plural(matching.length - MAX_ROWS, "earlier event")}.`,
      shown.size === 0 && "Nothing matches.",
    );
  }
  return { element: h("div", {}, list.element, note), update };
}

function summarize({ type, data }: DevtoolsEvent): string {
  if (type === "fact.set") return `${data.key} = ${preview(data.value, 160)}`;
  if (type === "event") {
    const { type, ...payload } = data.event as { type: string };
    return `${type} ${Object.keys(payload).length > 0 ? preview(payload, 160) : ""}`;
  }
  const parts = Object.entries(data).map(([field, value]) => {
    if (field === "req") return clip((value as { id: string }).id, 160);
    if (typeof value === "string") return clip(value, 160);
    return (typeof value === "object" ? "" : `${field}: `) + preview(value, 160);
  });
  return parts.join(" · ");
}

function timeOfDay(timestamp: number): string {
  const date = new Date(timestamp);
  return `${date.toTimeString().slice(0, 8)}.${`${date.getMilliseconds()}`.padStart(3, "0")}`;
}
