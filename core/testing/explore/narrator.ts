import type { Plugin, System, WantedRequirement } from "../../contract/mod.ts";
import { messageOf } from "../../error.ts";
import { runtimeOf } from "../../store/mod.ts";
import { followWrites } from "./authors.ts";
import { evidenceOf } from "./evidence.ts";
import { show, showArguments, showChange } from "./show.ts";
import type { Step } from "./step.ts";
import type { Note, Request, Run, Scene, Story } from "./story.ts";
import type { Rule } from "./types.ts";
import type { Call } from "./world.ts";

/** How many characters of a call's arguments are shown when it is made, and from then on. */
const FULL = 160;
const BRIEF = 40;

/** Writes down a schedule's story as it happens. Most schedules pass, and run without one. */
export class Narrator {
  readonly story: Story = {
    scenes: [{ number: 0, title: "The system starts", notes: [] }],
    runs: [],
    requests: [],
    served: [],
    warnings: [],
    evidence: new Map(),
  };
  /** The latest run of each requirement, by its id. */
  readonly #runs = new Map<string, Run>();
  readonly #requests = new Map<Call, Request>();
  /** How many calls there have been that read the same in brief. */
  readonly #counts = new Map<string, number>();
  /** The system that is followed, and its facts as the story last gave them. */
  #system: System | undefined;
  #facts: Map<string, string> | undefined;
  #worldBefore = "";

  get #scene(): Scene {
    return this.story.scenes.at(-1)!;
  }

  readonly plugin: Plugin = {
    onResolverStart: (resolver, { id, requirement: { type, ...payload } }) => {
      const requirement = Object.keys(payload).length > 0 ? `${type} ${show(payload)}` : type;
      const isMutation = "input" in payload && this.story.served.includes(resolver);
      const run = { resolver, requirement, isMutation, from: this.#scene.number };
      this.#runs.set(id, run);
      this.story.runs.push(run);
      this.#note({ kind: "start", run });
    },
    onResolverRetry: (_, { id }, _attempt, error) =>
      this.#note({ kind: "retry", run: this.#runs.get(id)!, error: messageOf(error) }),
    onResolverComplete: (_, requirement) => this.#endRun(requirement, "done"),
    onResolverCancel: (_, requirement) => this.#endRun(requirement, "cancelled"),
    onResolverError: (_, requirement, error) => this.#endRun(requirement, "failed", error),
    onError: ({ source, message }) => {
      if (source !== "resolver") this.#note({ kind: "error", text: message });
    },
  };

  readonly called = (call: Call): void => {
    const textOf = (length: number) => `${call.name}(${showArguments(call.args, length)})`;
    const { requests } = this.story;
    const brief = textOf(BRIEF);
    const count = (this.#counts.get(brief) ?? 0) + 1;
    this.#counts.set(brief, count);
    const number = count > 1 ? ` #${count}` : "";
    const start = this.#scene.notes.findLast(({ kind }) => kind === "start");
    const request = {
      name: call.name,
      text: textOf(FULL),
      label: brief + number,
      isMutation: start?.kind === "start" && start.run.isMutation,
      from: this.#scene.number,
    };
    requests.push(request);
    this.#requests.set(call, request);
    this.#note({ kind: "call", text: request.text + number });
  };

  warned(text: string): void {
    if (!this.story.warnings.includes(text)) this.story.warnings.push(text);
  }

  /** Takes up a new system, and notes what a reload has changed. */
  follow(system: System): void {
    const before = this.#facts;
    this.#system = system;
    this.story.served = [...runtimeOf(system).facts.values()]
      .filter((fact) => fact.isOutsideHistory).map(({ key }) => key);
    for (const [key, value] of before ? factsOf(system) : []) {
      if (value !== before!.get(key)) this.#note({ kind: "write", key, text: `${key} = ${value}` });
    }
    followWrites(system, ({ key, before, value, author, isUndone }) => {
      if (system !== this.#system) return;
      const text = showChange(key, before, value);
      this.#note({ kind: "write", key, text, by: this.#runs.get(author!), isUndone });
    });
  }

  /** Leaves a system that is about to be destroyed, which is no part of the story. */
  leave(): void {
    if (this.#system) this.#facts = factsOf(this.#system);
    this.#system = undefined;
  }

  /** Drops all that has happened so far from the story. It is what every schedule is given. */
  startAfresh(): void {
    const { scenes, runs, requests } = this.story;
    scenes.length = 1;
    scenes[0].notes.length = runs.length = requests.length = 0;
    this.#counts.clear();
  }

  /** Opens the scene of a step. `waitMs` is how far off the next timer is. */
  begin(step: Step, call: Call | undefined, waitMs: number, fakes: object): void {
    const { scenes } = this.story;
    const number = scenes.length;
    const request = call && this.#requests.get(call);
    if (step.kind === "effect") {
      request!.effectAt = number;
      this.#worldBefore = show(fakes, Infinity);
    }
    if (step.kind === "answer") request!.answeredAt = number;
    const title = call ? titleOfCall(step, call, request!.label) : titleOf(step, waitMs);
    scenes.push({ number, step, title, request, notes: [] });
  }

  /** Closes the scene of a step. */
  end(fakes: object): void {
    const { step, request } = this.#scene;
    if (step?.kind === "effect") request!.isChange = show(fakes, Infinity) !== this.#worldBefore;
  }

  /** Finds out what a broken rule reads. */
  examine(rule: Rule<System, object>, system: System, services: object): void {
    this.story.evidence = evidenceOf(rule, system, services);
  }

  #note(note: Note): void {
    if (this.#system) this.#scene.notes.push(note);
  }

  #endRun({ id }: WantedRequirement, how: "done" | "failed" | "cancelled", error?: unknown): void {
    const run = this.#runs.get(id);
    if (!run || !this.#system) return;
    run.end = { step: this.#scene.number, how };
    this.#note(how === "failed" ? { kind: how, run, error: messageOf(error) } : { kind: how, run });
  }
}

function factsOf(system: System): Map<string, string> {
  const { facts } = runtimeOf(system);
  return new Map([...facts].map(([key, fact]) => [key, show(fact.shown)]));
}

function titleOf({ kind, name }: Step, waitMs: number): string {
  if (kind === "action") return name;
  if (kind === "reload") return "the page reloads";
  return waitMs > 0 ? `${Math.round(waitMs).toLocaleString("en")} ms pass` : "a timer fires";
}

function titleOfCall({ kind }: Step, { result }: Call, label: string): string {
  if (kind === "effect") return `${label} takes effect`;
  if (kind === "fail") return `${label} fails, and has no effect`;
  if (kind === "lostReply") return `the reply to ${label} is lost`;
  if ("error" in result!) return `${label} throws ${show(result.error)}`;
  return `${label} answers${result!.value === undefined ? "" : ` ${show(result!.value)}`}`;
}
