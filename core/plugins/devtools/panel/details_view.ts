import type { GraphNode } from "../../graph.ts";
import type { RunRecord, Session } from "../session.ts";
import type { DevtoolsEvent } from "../types.ts";
import { button, type Child, h, setChildren } from "./dom.ts";
import { type Frame, type LiveRequirement, type Selection, valueOf, type View } from "./frame.ts";
import { Listbox } from "./listbox.ts";
import { clip, duration, plural, preview } from "./text.ts";
import { labelOf } from "./timeline_view.ts";

const MAX_ROWS = 50;
const MAX_EXPLAINED = 3;
const MAX_TEXT = 4000;
/** Matches the comma before `name = value`. It matches strings too, to skip commas inside them. */
const NEXT_FACT = /"(?:[^"\\]|\\.)*"|, (?=\S+ = )/g;

/** The requirements, and the details of whatever is selected. */
export function detailsView(session: Session, select: (selection: Selection) => void): View {
  let stuck: LiveRequirement[] = [];
  const list = new Listbox("wanted", "Requirements", (requirement) => select({ requirement }));
  const count = h("span.count");
  const details = h("div.details", { role: "region", "aria-label": "Details", tabindex: 0 });
  const retry = button(".action", "Retry", () => {
    // The button is about to be hidden, and the focus would leave the panel with it.
    details.focus();
    for (const { id } of stuck) session.system.retry(id);
  }, "Retry");
  const element = h("aside", {}, h("h2", {}, "Requirements", count, retry), list.element, details);

  function update(frame: Frame): void {
    const { live, selection } = frame;
    // With nothing selected, show the most urgent requirement.
    const subject = Object.keys(selection).length > 0 ? selection : { requirement: live[0]?.id };
    const related = live.filter((each) => isAbout(subject, each));
    stuck = related.slice(0, MAX_EXPLAINED).filter(({ state }) => /^(failed|parked)$/.test(state));
    retry.hidden = stuck.length === 0;
    setChildren(count, live.length.toLocaleString("en"));
    const options = live.slice(0, MAX_ROWS).map(({ id, state }) => ({
      key: id,
      state,
      content: [h("i.mark"), h("span.name", {}, clip(id, 200)), h("span.state", {}, state)],
    }));
    list.update(options, subject.requirement);
    setChildren(details, ...describe(frame, subject, related));
  }
  return { element, update };
}

function isAbout({ requirement, run, node }: Selection, live: LiveRequirement): boolean {
  return live.id === (requirement ?? run?.id) || node?.id === `constraint:${live.constraintId}` ||
    node?.id === `resolver:${live.resolverId}`;
}

function describe(frame: Frame, subject: Selection, related: LiveRequirement[]): Child[] {
  const { session, runs } = frame;
  const { node, run, event, requirement } = subject;
  const explained = related.slice(0, MAX_EXPLAINED).flatMap(({ id }) => explain(session, id));
  const more = related.length - MAX_EXPLAINED;
  if (more > 0) explained.push(hint(`And ${plural(more, "more requirement")}.`));

  if (event) return describeEvent(event);
  if (run) return [...describeRun(session, run, "run"), ...explained];
  if (node?.kind === "fact" || node?.kind === "derivation") {
    const { value } = valueOf(session, node.name);
    return [heading(node.kind, node.name), h("pre", {}, preview(value, MAX_TEXT, true))];
  }
  if (explained.length > 0) return explained;
  if (!node && !requirement) {
    return [hint("Nothing is wanted. Select a node, a run or an event to see its details.")];
  }
  const last = [...runs].reverse().find((each) => isAbout(subject, each));
  return [
    ...node ? describeIdle(session, node) : [hint("This requirement is no longer wanted.")],
    ...last ? describeRun(session, last, "last run") : [],
  ];
}

function describeEvent({ type, data }: DevtoolsEvent): Child[] {
  const rows = Object.entries(data)
    .map(([name, value]): [string, string] => [name, preview(value, MAX_TEXT, true)]);
  // Show the stack of the cause. That of the SetpointError around it has only library frames.
  const { error } = data;
  const thrown = error instanceof Error && error.cause instanceof Error ? error.cause : error;
  const stack = thrown instanceof Error && thrown.stack;
  return [
    heading("logged", type),
    fields(...rows, !!stack && ["stack", clip(`${stack}`, MAX_TEXT)]),
  ];
}

function describeIdle(session: Session, { id, kind, name }: GraphNode): Child[] {
  const reads = session.graph().edges.filter((edge) => edge.to === id && edge.kind === "reads")
    .slice(0, MAX_ROWS).map(({ from }) => from.slice(from.indexOf(":") + 1))
    .map((key): [string, unknown] => [key, valueOf(session, key).value]);
  return [
    heading(kind, name),
    fields(
      kind !== "effect" && ["state", kind === "resolver" ? "not running" : "requires nothing"],
      kind !== "resolver" && ["reads", assignments(reads)],
    ),
  ];
}

function describeRun(session: Session, run: RunRecord, kind: string): Child[] {
  const { state, startedAt, endedAt = session.now(), retriedAt, error } = run;
  return [
    heading(kind, labelOf(run)),
    fields(
      ["state", `${state}, ${duration(endedAt - startedAt)} in ${run.resolverId}`],
      ["constraint", run.constraintId],
      ["facts then", assignments(run.inputs)],
      retriedAt.length > 0 &&
        ["retries", retriedAt.map((at) => `after ${duration(at - startedAt)}`).join(", ")],
      error !== undefined && ["error", preview(error, MAX_TEXT)],
    ),
  ];
}

/** The text of `explain()`, with its lines of the form `name: text` set as a table. */
function explain(session: Session, id: string): Child[] {
  const lines = (session.explain(id) ?? id).slice(id.length).split(/\n {2}(?=\w+: )/).slice(1);
  const rows = lines.slice(0, MAX_ROWS).map((line): [string, string] => {
    const colon = line.indexOf(": ");
    const [name, text] = [line.slice(0, colon), clip(line.slice(colon + 2), MAX_TEXT)];
    return [name, name === "facts" ? text.replace(NEXT_FACT, (m) => m === ", " ? "\n" : m) : text];
  });
  return [heading("explain", clip(id, 200)), fields(...rows)];
}

function assignments(values: [key: string, value: unknown][]): string {
  return values.map(([key, value]) => `${key} = ${preview(value, 120)}`).join("\n") || "nothing";
}

function heading(kind: string, name: string): Child {
  return h("h3", {}, h("small", {}, kind), name);
}

function fields(...rows: ([name: string, text: string] | false)[]): Child {
  const cells = rows.flatMap((row) => row ? [h("dt", {}, row[0]), h("dd", {}, row[1])] : []);
  return h("dl", {}, ...cells);
}

function hint(text: string): Child {
  return h("p.note", {}, text);
}
