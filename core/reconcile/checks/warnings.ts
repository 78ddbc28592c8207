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

/** Warns of likely mistakes in one store's resolvers and calls, once for each. `withChecks` brings it. */
export class Warnings {
  readonly #reconciler: Reconciler;
  #ownStarts: Map<string, { count: number; since: number }> | undefined;

  constructor(reconciler: Reconciler) {
    this.#reconciler = reconciler;
  }

  /** R6: a run writes, perhaps after an input that it had read was changed. */
  onWrite(run: Run): void {
    if (!run.deps.outdatedInput || run.spec.cancel || !mayHaveClaimed(run)) return;
    warnResolver(
      run.resolver,
      "outdated",
      `wrote after "${run.deps.outdatedInput.key}", which it had read, was changed. ` +
        'Set cancel: "stale" to start it afresh, or cancel: "never" to let it finish.',
    );
  }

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
  }

  /** L2: a requirement starts on new inputs, perhaps because of its own run. */
  onStart({ id, resolver, cause }: Work): void {
    if (cause !== "own") return;
    const { runtime, works } = this.#reconciler;
    const now = runtime.clock.now();
    this.#ownStarts ??= new Map();
    const starts = this.#ownStarts;
    if (starts.size > MAX_COUNTS + 2 * works.size) starts.clear();
    if (now - (starts.get(id)?.since ?? -Infinity) > OWN_STARTS_MS) {
      starts.set(id, { count: 0, since: now });
    }
    const record = starts.get(id)!;
    record.count++;
    if (record.count < LOOP_LIMIT) return;
    warnResolver(
      resolver!,
      "own starts",
      `has started ${id} again ${LOOP_LIMIT} times within 10 seconds. If that is a long job, put ` +
        'its cursor in the payload, or set "rateLimit".',
    );
  }

  /** `status`, `retry` or `explain` is given a target, whose type may be misspelt. */
  onTarget(target: unknown): void {
    const reconciler = this.#reconciler;
    const isWhole = isRequirement(target) && !("target" in target);
    const type = reconciler.runtime.fullKey(isWhole ? target.type : target);
    if (typeof type !== "string" || mayBeHandled(reconciler, type) || isId(reconciler, type)) {
      return;
    }
    warnOnce(reconciler, type, `No resolver handles "${type}". Check its spelling.`);
  }
}

/** Whether some resolver could handle a type. So could one of a module that has yet to come. */
function mayBeHandled(reconciler: Reconciler, type: string): boolean {
  const has = ({ resolvers }: Scope, name: string) =>
    resolvers.some(({ spec }) => spec.requirement === name || typeof spec.requirement !== "string");
  const [scope, name] = locateScope(reconciler, type);
  if (scope ? has(scope, name) : type.includes(".")) return true;
  for (const each of reconciler.scopes.values()) {
    if (has(each, type)) return true;
  }
  return false;
}

function warnResolver(resolver: Resolver, topic: string, text: string): void {
  warnOnce(resolver, topic, `Resolver "${resolver.id}" ${text}`);
}

function warnOnce(subject: object, topic: string, text: string): void {
  const topics = warned.get(subject) ?? new Set();
  if (!topics.has(topic)) console.warn(text);
  warned.set(subject, topics.add(topic));
}
