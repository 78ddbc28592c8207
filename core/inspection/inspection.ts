import { heldBy, inputsOf, reconcilerOf, select, type Work } from "../reconcile/mod.ts";
import type { Inspection, RequirementState } from "../contract/mod.ts";
import { messageOf } from "../error.ts";
import { read, valueKey } from "../graph/mod.ts";
import type { Runtime } from "../store/mod.ts";

/** How many inputs an explanation names. */
const MAX_LISTED = 20;

/** What the system wants and is doing. Tracked: it changes with each pass. */
export function inspect(runtime: Runtime): Inspection {
  const reconciler = reconcilerOf(runtime);
  read(runtime.activity);
  if (!reconciler) return { unmet: [], inflight: [], constraints: [], resolvers: [] };
  const works = reconciler.works.values();
  const resolvers = new Map(
    [...reconciler.scopes.values()].flatMap((scope) => scope.resolvers)
      .map((resolver) => [resolver, { id: resolver.id, inflight: 0, queued: 0 }]),
  );
  for (const work of works) {
    const counts = resolvers.get(work.resolver!);
    if (counts && work.isBusy) counts[work.run ? "inflight" : "queued"]++;
  }
  return {
    unmet: works.filter((w) => w.wanted).map((work) => ({
      ...work.info,
      state: stateOf(work),
    })),
    inflight: works.flatMap(({ id, run }) =>
      run ? { id, resolverId: run.resolver.id, startedAt: run.startedAt } : []
    ),
    constraints: [...reconciler.constraints.values()]
      .map(({ id, active, line, enabled }) => ({
        id,
        active,
        priority: line.priority,
        disabled: !enabled,
      })),
    resolvers: [...resolvers.values()],
  };
}

/** Why a requirement is wanted and where it stands, or `null` if there is none. Tracked. */
export function explain(runtime: Runtime, target: unknown): string | null {
  const reconciler = reconcilerOf(runtime);
  read(runtime.activity);
  if (!reconciler) return null;
  reconciler.warnings?.onTarget(reconciler, target);
  return select(reconciler, target).map((work) => {
    const inputs = new Map(work.owner.inputs.map(({ key, shown }) => [key, shown]));
    return explanationOf(work, work.owner.label, inputs, describeState(work));
  }).join("\n\n") || null;
}

/** The text of `explain`, from plain data, so that a worker's mirror can write it too. */
export function explanationOf(
  { id, wanted, requirement: { type: _, ...payload } }: Pick<Work, "id" | "wanted" | "requirement">,
  constraint: string,
  inputs: Map<string, unknown>,
  state: string,
): string {
  const facts = [...inputs].slice(0, MAX_LISTED).map(([key, value]) =>
    `${key} = ${preview(value)}`
  );
  if (inputs.size > MAX_LISTED) facts.push(`and ${inputs.size - MAX_LISTED} more`);
  return [
    id,
    `constraint: ${constraint}${wanted ? "" : " (not wanted now)"}`,
    `facts: ${facts.join(", ") || "none"}`,
    `payload: ${preview(payload)}`,
    `state: ${state}`,
  ].join("\n  ");
}

/** Where a requirement stands, as `inspect` names it. */
export function stateOf({ state, requesters }: Work): RequirementState {
  if (state === "throttled") return "held";
  if (state === "queued" && requesters.every(heldBy)) {
    return "held";
  }
  return state === "idle" || state === "collecting" ? "queued" : state;
}

/** Where a requirement stands, as `explain` puts it. */
export function describeState(work: Work): string {
  const { run, parkedOn, wakeAt } = work;
  const state = stateOf(work);
  if (run) return `${state} in ${run.resolver.id}, attempt ${run.attempt.number}`;
  if (work.state === "throttled") {
    return "held in a loop, and slowed to one start a second (FAST_LOOP)";
  }
  if (state === "held") return `held by ${heldBy(work.requesters[0])}`;
  if (state === "unhandled") return "no resolver";
  if (state === "queued" && work.resolver?.spec.rateLimit && work.resolver.limiter!.waitMs > 0) {
    return "queued behind its resolver's rateLimit";
  }
  const again = wakeAt !== undefined && !work.isBusy ? ', and due again by "every"' : "";
  if (!parkedOn) return state + again;
  const keys = inputsOf(parkedOn).slice(0, MAX_LISTED).map((use) => use.fact.key).join(", ");
  const failure = state === "failed" ? `failed (${messageOf(work.error)}) and ` : "";
  return `${failure}parked until retry()${keys && ` or a change to ${keys}`}${again}`;
}

function preview(value: unknown): string {
  const text = valueKey(value);
  return text.length > 120 ? `${text.slice(0, 120)}…` : text;
}
