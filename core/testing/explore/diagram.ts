import { oneLine } from "./show.ts";
import { describe, eventsToShow, recordsToShow, type StepRecord, type Trace } from "./trace.ts";

/** How each kind of step is drawn. */
const ARROWS = {
  action: "User->>System",
  effect: "Note over Services",
  answer: "Services-->>System",
  fail: "Services--xSystem",
  lostReply: "Services--xSystem",
  timer: "Note over User,Services",
  reload: "User->>System",
};

/** A trace as a Mermaid sequence diagram. Users' text is only ever a label, never a name. */
export function diagramOf(trace: Trace, chosen: number, headline: string): string {
  const lines = recordsToShow(trace, chosen).flatMap((record) => {
    if (typeof record === "number") return line(ARROWS.timer, `${record} more steps`);
    const { step, number, title } = record;
    return [
      ...number === chosen + 1 ? [line(ARROWS.timer, "The remaining steps run in order")] : [],
      ...step ? [line(ARROWS[step.kind], `${number}. ${title}`)] : [],
      ...consequencesOf(record),
    ];
  });
  const cast = ["actor User", "participant System", "participant Services"];
  return ["sequenceDiagram", ...cast, ...lines, line(ARROWS.timer, headline)].join("\n  ");
}

function consequencesOf(record: StepRecord): string[] {
  return eventsToShow(record).map((event) => {
    if (typeof event === "number") return line("Note over System", `${event} more`);
    if (event.kind === "call") return line("System-)Services", event.text);
    return line("Note over System", describe(event, record.number));
  });
}

/** Escapes most symbols, since Mermaid reads HTML, formulas, comments and directives in a label. */
function line(shape: string, text: string): string {
  const unsafe = /[^\p{L}\p{N} _.,=()[\]{}"'…-]/gu;
  return `${shape}: ${oneLine(text).replace(unsafe, (char) => `#${char.codePointAt(0)};`)}`;
}
