import type { Inspection, RequirementState } from "../contract/requirement.ts";
import { messageOf } from "../error.ts";
import { read } from "../graph/node.ts";
import { valueKey } from "../graph/value_key.ts";
import type { Reconciler } from "../reconcile/reconciler.ts";
import { namesOf } from "../reconcile/status.ts";
import type { Work } from "../reconcile/work.ts";
import type { Runtime } from "./runtime.ts";

/** What the system wants and is doing. Tracked: it changes with each pass. */
export function inspect({ reconciler, instances }: Runtime): Inspection {
  read(reconciler.activity);
  const works = [...reconciler.works.values()];
  const resolvers = new Map(
    [...instances.values()].flatMap((instance) => instance.resolvers)
      .map((resolver) => [resolver, { id: resolver.id, inflight: 0, queued: 0 }]),
  );
  for (const work of works) {
    const counts = resolvers.get(work.resolver!);
    if (counts && work.isBusy) counts[work.run ? "inflight" : "queued"]++;
  }
  return {
    unmet: works.filter((w) => w.wanted).map((work) => ({ ...work.info, state: stateOf(work) })),
    inflight: works.flatMap(({ id, run }) =>
      run ? { id, resolverId: run.resolver.id, startedAt: run.startedAt } : []
    ),
    constraints: [...reconciler.constraints.values()]
      .map(({ id, active, priority, enabled }) => ({ id, active, priority, disabled: !enabled })),
    resolvers: [...resolvers.values()],
  };
}

/** The requirements with that id or type, or all of them. */
export function select({ works }: Reconciler, idOrType?: string): Work[] {
  return [...works.values()].filter((work) =>
    idOrType === undefined || work.id === idOrType || namesOf(work).includes(idOrType)
  );
}

/** Why a requirement is wanted and where it stands, or `null` if there is none. Tracked. */
export function explain({ reconciler }: Runtime, idOrType: string): string | null {
  read(reconciler.activity);
  return select(reconciler, idOrType).map(explainOne).join("\n\n") || null;
}

function explainOne(work: Work): string {
  const { constraint } = work;
  const inputs = constraint.inputs.map(({ key, node }) => [key, node.value] as const);
  return explanationOf(work, constraint.id, new Map(inputs), describeState(work));
}

/** The text of `explain`, from plain data, so that a worker's mirror can write it too. */
export function explanationOf(
  { id, wanted, requirement: { type: _, ...payload } }: Pick<Work, "id" | "wanted" | "requirement">,
  constraint: string,
  inputs: Map<string, unknown>,
  state: string,
): string {
  const facts = [...inputs].map(([key, value]) => `${key} = ${preview(value)}`);
  return [
    id,
    `constraint: ${constraint}${wanted ? "" : " (not wanted now)"}`,
    `facts: ${facts.join(", ") || "none"}`,
    `payload: ${preview(payload)}`,
    `state: ${state}`,
  ].join("\n  ");
}

/** Where a requirement stands, as `inspect` names it. */
export function stateOf(work: Work): RequirementState {
  const { state } = work;
  if (state === "queued" && work.emitters.every((emitter) => emitter.heldBy)) return "held";
  return state === "idle" || state === "collecting" ? "queued" : state;
}

/** Where a requirement stands, as `explain` puts it. */
export function describeState(work: Work): string {
  const state = stateOf(work);
  if (work.run) return `${state} in ${work.run.resolver.id}, attempt ${work.run.attempt}`;
  if (state === "held") return `held by ${work.constraint.heldBy}`;
  if (state === "unhandled") return "no resolver";
  if (!work.parkedOn) return state;
  const inputs = [...work.parkedOn.notes.values()].filter((note) => note.input);
  const keys = inputs.map((note) => note.fact.key).join(", ");
  const failure = state === "failed" ? `failed (${messageOf(work.error)}) and ` : "";
  return `${failure}parked until retry()${keys && ` or a change to ${keys}`}`;
}

function preview(value: unknown): string {
  const text = valueKey(value);
  return text.length > 120 ? `${text.slice(0, 120)}…` : text;
}
