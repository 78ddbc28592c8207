import { messageOf, SetpointError } from "../../error.ts";
import type { Breach } from "./breach.ts";
import { diagramOf } from "./diagram.ts";
import { hintFor } from "./hints.ts";
import { invalidTest } from "./plan.ts";
import { oneLine, show } from "./show.ts";
import { replayOf, type Step } from "./step.ts";
import { abridged, describe, notesToShow, scenesToShow, type Story } from "./story.ts";

const WIDTH = 96;

/** The error for a schedule that failed. `origin` says how it was found. */
export function errorFor(breach: Breach, taken: Step[], story: Story, origin: string): Error {
  const [headline, advice] = wordsFor(breach, story).map((text) => text && oneLine(text));
  const replay = replayOf(taken);
  const message = [
    headline,
    tell(story, taken.length),
    listOf("The rule read:", [...story.evidence].map(([key, value]) => `${key} = ${value}`)),
    advice ? wrap(advice) : listOf("There were warnings:", story.warnings),
    `${origin} To run it alone, pass\n  replay: "${replay}"`,
  ].filter(Boolean).join("\n\n");

  const steps = story.scenes.slice(1, taken.length + 1).map((scene) => scene.title);
  if (breach.rule === undefined) {
    const cause = breach.kind === "threw" ? breach.cause : undefined;
    return Object.assign(invalidTest(message, cause), { steps, replay });
  }
  const cause = breach.kind === "loop" ? { cause: breach.error } : undefined;
  const diagram = diagramOf(story, taken.length, headline!);
  const error = new SetpointError("RULE_BROKEN", message, cause);
  return Object.assign(error, { rule: breach.rule, steps, replay, diagram });
}

/** What went wrong, and what to do about it. */
function wordsFor(breach: Breach, story: Story): [headline: string, advice?: string] {
  const last = story.scenes.length - 1;
  const when = last === 0 ? "at the start" : `after step ${last}`;
  switch (breach.kind) {
    case "always":
    case "settled": {
      const hint = hintFor(story, breach.kind === "settled") ??
        (breach.verdict === undefined ? "The rule gave undefined. Does it lack a return?" : "");
      const moment = breach.kind === "always" ? when : "once the system has settled";
      return [`The rule "${breach.rule}" is broken ${moment}.`, hint && `Likely cause: ${hint}`];
    }
    case "loop":
      return [
        `The system loops. ${messageOf(breach.error.cause ?? breach.error)}`,
        "Each part above makes another wanted again. Change a condition, or what a resolver " +
        "writes, so that one state satisfies them all.",
      ];
    case "endless":
      return [
        `The system never settles: its work has no end. Still busy: ${few(breach.busy)}.`,
        "Look for a resolver that makes its own requirement wanted again, or tries again for " +
        "ever. To poll, give the constraint every: ms, whose wait counts as settled.",
      ];
    case "stuck":
      return [
        `The system cannot settle: ${few(breach.busy)} waits on something other than its ` +
        "services and the clock.",
        breach.silent.length > 0
          ? `The fake ${few(breach.silent)} gave a promise that never settled.`
          : "If it waits for I/O, call that through a service, so that it can be scheduled. " +
            "If it waits for a lock or a promise of the module's own, that is a deadlock.",
      ];
    case "escape":
      return [
        `The module waits on something other than its services and the clock: it called ` +
        `${breach.via}(), which no schedule controls.`,
        breach.via === "fetch"
          ? 'Make the request in a service, and give a fake for it in "services".'
          : "Use debounce, retry, every or hasPassed, which follow the clock, or wait in a service.",
      ];
    case "threw": {
      const { who, cause } = breach;
      return [`${who} threw: ${cause instanceof Error ? messageOf(cause) : show(cause)}`];
    }
  }
}

/** The numbered steps, each with what it led to. */
function tell(story: Story, chosen: number): string {
  const width = String(story.scenes.length - 1).length + 2;
  const indent = " ".repeat(width + 4);
  return scenesToShow(story, chosen).flatMap((scene) => {
    if (typeof scene === "number") return `  … and ${scene.toLocaleString("en")} more steps`;
    const { number, title } = scene;
    return [
      ...number === chosen + 1 ? ["  The rest is played out in order:"] : [],
      number === 0 ? `  ${title}` : `${String(number).padStart(width)}. ${oneLine(title)}`,
      ...notesToShow(scene).map((note) =>
        indent + (typeof note === "number" ? `… and ${note} more` : oneLine(describe(note, number)))
      ),
    ];
  }).join("\n");
}

function listOf(heading: string, items: string[]): string {
  const lines = abridged(items, 12, 0)
    .map((item) => typeof item === "number" ? `… and ${item} more` : oneLine(item));
  return items.length > 0 ? [heading, ...lines].join("\n  ") : "";
}

function few(names: string[]): string {
  return abridged(names, 3, 0).map((name) => typeof name === "number" ? `${name} more` : name)
    .join(", ") || "a plugin, an effect or an async condition";
}

/** Breaks prose at spaces, but not between an option and its value. */
function wrap(text: string): string {
  const lines = [""];
  for (const word of text.split(/(?<!\b(?:cancel|concurrency|every):) /)) {
    const line = lines.pop()!;
    if (line && line.length + word.length >= WIDTH) lines.push(line, word);
    else lines.push(line ? `${line} ${word}` : word);
  }
  return lines.join("\n");
}
