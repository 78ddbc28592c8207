import { oneLine } from "./show.ts";
import { describe, notesToShow, type Scene, scenesToShow, type Story } from "./story.ts";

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

/** A story as a Mermaid sequence diagram. Users' text is only ever a label, never a name. */
export function diagramOf(story: Story, chosen: number, headline: string): string {
  const lines = scenesToShow(story, chosen).flatMap((scene) => {
    if (typeof scene === "number") return line(ARROWS.timer, `${scene} more steps`);
    const { step, number, title } = scene;
    return [
      ...number === chosen + 1 ? [line(ARROWS.timer, "The rest is played out in order")] : [],
      ...step ? [line(ARROWS[step.kind], `${number}. ${title}`)] : [],
      ...consequencesOf(scene),
    ];
  });
  const cast = ["actor User", "participant System", "participant Services"];
  return ["sequenceDiagram", ...cast, ...lines, line(ARROWS.timer, headline)].join("\n  ");
}

function consequencesOf(scene: Scene): string[] {
  return notesToShow(scene).map((note) => {
    if (typeof note === "number") return line("Note over System", `${note} more`);
    if (note.kind === "call") return line("System-)Services", note.text);
    return line("Note over System", describe(note, scene.number));
  });
}

/** Mermaid reads HTML, formulas, comments and directives in a label, so few signs go as they are. */
function line(shape: string, text: string): string {
  const unsafe = /[^\p{L}\p{N} _.,=()[\]{}"'…-]/gu;
  return `${shape}: ${oneLine(text).replace(unsafe, (char) => `#${char.codePointAt(0)};`)}`;
}
