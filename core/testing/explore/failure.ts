import { messageOf, SetpointError } from "../../error.ts";
import { diagramOf } from "./diagram.ts";
import { hintFor } from "./hints.ts";
import { invalidTest } from "./plan.ts";
import { oneLine, show } from "./show.ts";
import { replayOf, type Step } from "./step.ts";
import { abridged, describe, eventsToShow, recordsToShow, type Trace } from "./trace.ts";
import type { Violation } from "./violation.ts";

const WIDTH = 96;

/** The error for a schedule that failed. `origin` says how it was found. */
export function errorFor(violation: Violation, taken: Step[], trace: Trace, origin: string): Error {
  const [headline, advice] = explain(violation, trace).map((text) => text && oneLine(text));
  const replay = replayOf(taken);
  const message = [
    headline,
    formatSteps(trace, taken.length),
    listOf("The rule read:", [...trace.ruleReads].map(([key, value]) => `${key} = ${value}`)),
    advice ? wrap(advice) : listOf("There were warnings:", trace.warnings),
    `${origin} To run it alone, pass\n  replay: "${replay}"`,
  ].filter(Boolean).join("\n\n");

  const steps = trace.records.slice(1, taken.length + 1).map((record) => record.title);
  if (violation.rule === undefined) {
    const cause = violation.kind === "threw" ? violation.cause : undefined;
    return Object.assign(invalidTest(message, cause), { steps, replay });
  }
  const cause = violation.kind === "loop" ? { cause: violation.error } : undefined;
  const diagram = diagramOf(trace, taken.length, headline!);
  const error = new SetpointError("RULE_BROKEN", message, cause);
  return Object.assign(error, { rule: violation.rule, steps, replay, diagram });
}

/** What went wrong, and what to do about it. */
function explain(violation: Violation, trace: Trace): [headline: string, advice?: string] {
  const last = trace.records.length - 1;
  const when = last === 0 ? "at the start" : `after step ${last}`;
  switch (violation.kind) {
    case "always":
    case "settled": {
      const hint = hintFor(trace, violation.kind === "settled") ??
        (violation.verdict === undefined
          ? "The rule returned undefined. Is a return missing?"
          : "");
      const moment = violation.kind === "always" ? when : "once the system has settled";
      return [`The rule "${violation.rule}" is broken ${moment}.`, hint && `Likely cause: ${hint}`];
    }
    case "loop":
      return [
        `The system loops. ${messageOf(violation.error.cause ?? violation.error)}`,
        "The parts above keep triggering each other. Change a condition, or what a resolver " +
        "writes, so that one state satisfies them all.",
      ];
    case "endless":
      return [
        `The system never settles: its work has no end. Still busy: ${firstFew(violation.busy)}.`,
        "Look for a resolver that triggers its own constraint again, or retries for ever. To " +
        "poll, give the constraint every: ms. The system counts as settled between polls.",
      ];
    case "stuck":
      return [
        `The system cannot settle: ${firstFew(violation.busy)} waits on something other than its ` +
        "services and the clock.",
        violation.silent.length > 0
          ? `The fake ${firstFew(violation.silent)} returned a promise that never settled.`
          : "If it waits for I/O, call that through a service, so that it can be scheduled. " +
            "If it waits for a lock or a promise of the module's own, that is a deadlock.",
      ];
    case "uncontrolledWait":
      return [
        `The module waits on something other than its services and the clock: it called ` +
        `${violation.via}(), which no schedule controls.`,
        violation.via === "fetch"
          ? 'Make the request in a service, and pass a fake of that service in "services".'
          : "Use debounce, retry, every or hasPassed, which use the system's clock, or wait in a service.",
      ];
    case "threw": {
      const { who, cause } = violation;
      return [`${who} threw: ${cause instanceof Error ? messageOf(cause) : show(cause)}`];
    }
  }
}

/** The numbered steps, each with what it led to. */
function formatSteps(trace: Trace, chosen: number): string {
  const width = String(trace.records.length - 1).length + 2;
  const indent = " ".repeat(width + 4);
  return recordsToShow(trace, chosen).flatMap((record) => {
    if (typeof record === "number") return `  … and ${record.toLocaleString("en")} more steps`;
    const { number, title } = record;
    return [
      ...number === chosen + 1 ? ["  The remaining steps run in order:"] : [],
      number === 0 ? `  ${title}` : `${String(number).padStart(width)}. ${oneLine(title)}`,
      ...eventsToShow(record).map((event) =>
        indent +
        (typeof event === "number" ? `… and ${event} more` : oneLine(describe(event, number)))
      ),
    ];
  }).join("\n");
}

function listOf(heading: string, items: string[]): string {
  const lines = abridged(items, 12, 0)
    .map((item) => typeof item === "number" ? `… and ${item} more` : oneLine(item));
  return items.length > 0 ? [heading, ...lines].join("\n  ") : "";
}

function firstFew(names: string[]): string {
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
