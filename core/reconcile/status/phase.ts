import type { Requirement, RequirementStatus } from "../../contract/mod.ts";
import type { Scope } from "../scope.ts";
import type { Work } from "../requirements/work.ts";

/** What a requirement counts as in a status, if anything. */
export type Phase = "pending" | "inflight" | "failed" | undefined;

/** A status from its counts. */
export function statusOf(
  pending: number,
  inflight: number,
  failed: number,
  lastError?: unknown,
): RequirementStatus {
  return {
    pending,
    inflight,
    failed,
    isLoading: pending + inflight > 0,
    hasError: failed > 0,
    lastError: (lastError ?? null) as Error | null,
  };
}

/** The status of what nobody wants. */
export const IDLE: RequirementStatus = /* @__PURE__ */ statusOf(0, 0, 0);
const PENDING = /* @__PURE__ */ statusOf(1, 0, 0);
const INFLIGHT = /* @__PURE__ */ statusOf(0, 1, 0);

/** So that a failure's status is the same object at each read. */
const failures = /* @__PURE__ */ new WeakMap<object, RequirementStatus>();

/** The status of one requirement. */
export function statusIn(phase: Phase, work: { error?: unknown } | undefined): RequirementStatus {
  if (!phase) return IDLE;
  if (phase !== "failed") return phase === "pending" ? PENDING : INFLIGHT;
  const status = statusOf(0, 0, 1, work!.error);
  if (failures.get(work!)?.lastError !== status.lastError) failures.set(work!, status);
  return failures.get(work!)!;
}

/** Whether two statuses say the same. */
export function isSameStatus(a: RequirementStatus, b: RequirementStatus): boolean {
  return a.pending === b.pending && a.inflight === b.inflight && a.failed === b.failed &&
    a.lastError === b.lastError;
}

export function phaseOf(work: Work | undefined): Phase {
  if (work?.run) return "inflight";
  if (work?.isWaiting) return "pending";
  return work?.state === "failed" || work?.state === "unhandled" ? "failed" : undefined;
}

/** The names that a requirement's type goes by: its own, and with its module's prefix. */
export function namesOf({ type }: Requirement, { prefix }: Scope): string[] {
  return prefix ? [type, prefix + type] : [type];
}
