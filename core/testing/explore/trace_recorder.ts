import type { Plugin, System, WantedRequirement } from "../../contract/mod.ts";
import { messageOf } from "../../error.ts";
import { runtimeOf } from "../../store/mod.ts";
import type { Call } from "./fake_services.ts";
import { readsOfRule } from "./rule_reads.ts";
import { show, showArguments, showChange } from "./show.ts";
import type { Step } from "./step.ts";
import type { CallRecord, RunRecord, StepRecord, Trace, TraceEvent } from "./trace.ts";
import type { Rule } from "./types.ts";
import { onEachWrite } from "./write_authors.ts";

/** How many characters of a call's arguments are shown where it is made, and in later steps. */
const FULL = 160;
const BRIEF = 40;

/** Records a schedule's trace as it runs. For speed, most schedules run without a recorder. */
export class TraceRecorder {
  readonly trace: Trace = {
    records: [{ number: 0, title: "The system starts", events: [] }],
    runs: [],
    calls: [],
    queryKeys: [],
    warnings: [],
    ruleReads: new Map(),
  };
  /** The latest run of each requirement, by its id. */
  readonly #runs = new Map<string, RunRecord>();
  readonly #calls = new Map<Call, CallRecord>();
  /** How many calls have had each short text, so that repeats can be numbered. */
  readonly #counts = new Map<string, number>();
  #system: System | undefined;
  /** The facts of the previous system, as text, to compare with those after a reload. */
  #facts: Map<string, string> | undefined;
  #fakesBefore = "";

  get #currentStep(): StepRecord {
    return this.trace.records.at(-1)!;
  }

  readonly plugin: Plugin = {
    onResolverStart: (resolver, { id, requirement: { type, ...payload } }) => {
      const requirement = Object.keys(payload).length > 0 ? `${type} ${show(payload)}` : type;
      const isMutation = "input" in payload && this.trace.queryKeys.includes(resolver);
      const run = { resolver, requirement, isMutation, from: this.#currentStep.number };
      this.#runs.set(id, run);
      this.trace.runs.push(run);
      this.#add({ kind: "start", run });
    },
    onResolverRetry: (_, { id }, _attempt, error) =>
      this.#add({ kind: "retry", run: this.#runs.get(id)!, error: messageOf(error) }),
    onResolverComplete: (_, requirement) => this.#endRun(requirement, "done"),
    onResolverCancel: (_, requirement) => this.#endRun(requirement, "cancelled"),
    onResolverError: (_, requirement, error) => this.#endRun(requirement, "failed", error),
    onError: ({ source, message }) => {
      if (source !== "resolver") this.#add({ kind: "error", text: message });
    },
  };

  readonly called = (call: Call): void => {
    const textOf = (length: number) => `${call.name}(${showArguments(call.args, length)})`;
    const { calls } = this.trace;
    const brief = textOf(BRIEF);
    const count = (this.#counts.get(brief) ?? 0) + 1;
    this.#counts.set(brief, count);
    const number = count > 1 ? ` #${count}` : "";
    const start = this.#currentStep.events.findLast(({ kind }) => kind === "start");
    const request = {
      name: call.name,
      text: textOf(FULL),
      label: brief + number,
      isMutation: start?.kind === "start" && start.run.isMutation,
      from: this.#currentStep.number,
    };
    calls.push(request);
    this.#calls.set(call, request);
    this.#add({ kind: "call", text: request.text + number });
  };

  warned(text: string): void {
    if (!this.trace.warnings.includes(text)) this.trace.warnings.push(text);
  }

  /** Starts recording a new system. After a reload, also records the facts that differ. */
  attach(system: System): void {
    const before = this.#facts;
    this.#system = system;
    this.trace.queryKeys = [...runtimeOf(system).facts.values()]
      .filter((fact) => fact.isOutsideHistory).map(({ key }) => key);
    if (before) {
      for (const [key, value] of factsOf(system)) {
        if (value !== before.get(key)) this.#add({ kind: "write", key, text: `${key} = ${value}` });
      }
    }
    onEachWrite(system, ({ key, before, value, author, isUndone }) => {
      if (system !== this.#system) return;
      const text = showChange(key, before, value);
      this.#add({ kind: "write", key, text, by: this.#runs.get(author!), isUndone });
    });
  }

  /** Stops recording the system, so that destroying it does not show in the trace. */
  detach(): void {
    if (this.#system) this.#facts = factsOf(this.#system);
    this.#system = undefined;
  }

  /** Empties the trace, to leave out the `given` action that every schedule starts with. */
  clear(): void {
    const { records, runs, calls } = this.trace;
    records.length = 1;
    records[0].events.length = 0;
    runs.length = 0;
    calls.length = 0;
    this.#counts.clear();
  }

  /** Starts the record of a step. `waitMs` is how far off the next timer is. */
  begin(step: Step, call: Call | undefined, waitMs: number, fakes: object): void {
    const { records } = this.trace;
    const number = records.length;
    const request = call && this.#calls.get(call);
    if (step.kind === "effect") {
      request!.effectAt = number;
      this.#fakesBefore = show(fakes, Infinity);
    }
    if (step.kind === "answer") request!.answeredAt = number;
    const title = call ? titleOfCall(step, call, request!.label) : titleOf(step, waitMs);
    records.push({ number, step, title, request, events: [] });
  }

  /** Ends the record of the current step. */
  end(fakes: object): void {
    const { step, request } = this.#currentStep;
    if (step?.kind === "effect") request!.isChange = show(fakes, Infinity) !== this.#fakesBefore;
  }

  /** Finds out what a broken rule reads. */
  recordRuleReads(rule: Rule<System, object>, system: System, services: object): void {
    this.trace.ruleReads = readsOfRule(rule, system, services);
  }

  #add(event: TraceEvent): void {
    if (this.#system) this.#currentStep.events.push(event);
  }

  #endRun({ id }: WantedRequirement, how: "done" | "failed" | "cancelled", error?: unknown): void {
    const run = this.#runs.get(id);
    if (!run || !this.#system) return;
    run.end = { step: this.#currentStep.number, how };
    this.#add(how === "failed" ? { kind: how, run, error: messageOf(error) } : { kind: how, run });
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
