import { LOOP_LIMIT } from "../../graph/mod.ts";
import type { Reconciler } from "../reconciler.ts";
import { hasPayload } from "../requesters/identity.ts";
import type { Work } from "../requirements/work.ts";
import type { Resolver } from "../resolver.ts";
import { isUndoable } from "../rules/cancelling.ts";
import { mayHaveClaimed } from "../running/open_conditions.ts";
import type { Run } from "../running/run.ts";
import type { Scope } from "../scope.ts";
import { isId, isRequirement, locateScope } from "../target.ts";

/** The span in which a requirement's starts by its own runs are counted. */
const OWN_STARTS_MS = 10_000;
/** So many requirements' counts are kept, beside twice as many as are alive. */
const MAX_COUNTS = 1000;

/** For each resolver or reconciler, the topics that it has had a warning about. */
const warned = /* @__PURE__ */ new WeakMap<object, Set<string>>();
/** For each resolver, by id, how often its own runs have started a requirement, and since when. */
const ownStarts = /* @__PURE__ */ new WeakMap<
  Resolver,
  Map<string, { count: number; since: number }>
>();

/** Warns of likely mistakes in resolvers and calls, once for each. `withChecks` brings it. */
export const warnings = {
  /** R6: a run writes, perhaps after an input that it had read was changed. */
  onWrite(run: Run): void {
    if (!run.deps.outdatedInput || run.spec.cancel || !mayHaveClaimed(run)) return;
    warnResolver(
      run.resolver,
      "outdated",
      `wrote after "${run.deps.outdatedInput.key}", which it had read, was changed. ` +
        'Set cancel: "stale" to start it afresh, or cancel: "never" to let it finish.',
    );
  },

  /** C7: a run has met a requirement, perhaps without having seen a change to a fact that it had read. */
  onMet(run: Run, work: Work): void {
    const { outdatedRead, outdatedInput } = run.deps;
    if (!outdatedRead) return;
    // A constraint that has seen the change, and is satisfied, needs no second run.
    const isSatisfied = !work.wanted && outdatedRead === outdatedInput;
    if (isSatisfied || work.isOrphaned || isUndoable(run) || hasPayload(work)) return;
    warnResolver(
      run.resolver,
      "missed",
      `finished after "${outdatedRead.key}", which it had read, was changed, and will not run ` +
        "again for that. Put what it depends on in the requirement's payload.",
    );
  },

  /** L2: a requirement starts on new inputs, perhaps because of its own run. */
  onStart({ id, resolver, cause, reconciler }: Work): void {
    if (cause !== "own") return;
    const now = reconciler.runtime.clock.now();
    const starts = ownStarts.get(resolver!) ?? new Map();
    ownStarts.set(resolver!, starts);
    if (starts.size > MAX_COUNTS + 2 * reconciler.works.size) starts.clear();
    if (!(now - starts.get(id)?.since <= OWN_STARTS_MS)) starts.set(id, { count: 0, since: now });
    if (++starts.get(id).count < LOOP_LIMIT) return;
    warnResolver(
      resolver!,
      "own starts",
      `has started ${id} again ${LOOP_LIMIT} times within 10 seconds. If that is a long job, put ` +
        'its cursor in the payload, or set "rateLimit".',
    );
  },

  /** `status`, `retry` or `explain` is given a target, whose type may be misspelt. */
  onTarget(reconciler: Reconciler, target: unknown): void {
    const isWhole = isRequirement(target) && !("target" in target);
    const type = reconciler.runtime.fullKey(isWhole ? target.type : target);
    if (typeof type !== "string" || mayBeHandled(reconciler, type) || isId(reconciler, type)) {
      return;
    }
    warnOnce(reconciler, type, `No resolver handles "${type}". Check its spelling.`);
  },
};

/** Whether some resolver could handle a type. So could one of a module that has yet to come. */
function mayBeHandled(reconciler: Reconciler, type: string): boolean {
  const has = ({ resolvers }: Scope, name: string) =>
    resolvers.some(({ spec }) => spec.requirement === name || typeof spec.requirement !== "string");
  const [scope, name] = locateScope(reconciler, type);
  if (scope ? has(scope, name) : type.includes(".")) return true;
  return [...reconciler.scopes.values()].some((each) => has(each, type));
}

function warnResolver(resolver: Resolver, topic: string, text: string): void {
  warnOnce(resolver, topic, `Resolver "${resolver.id}" ${text}`);
}

function warnOnce(subject: object, topic: string, text: string): void {
  const topics = warned.get(subject) ?? new Set();
  if (!topics.has(topic)) console.warn(text);
  warned.set(subject, topics.add(topic));
}
