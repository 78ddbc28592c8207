import type { Writer } from "../../graph/mod.ts";
import { authorOf } from "../requesters/requester.ts";
import type { Author } from "../rules/cancelling.ts";
import { isKeptUnwanted } from "../rules/parking.ts";
import { onUnwanted } from "../running/cancelling.ts";
import { firstRequester } from "./demand.ts";
import { assignTo, drop } from "./state.ts";
import { announce, planRepeat, rerunIfOverdue } from "./transitions.ts";
import type { Work } from "./work.ts";

/** Acts on a change in who wants a requirement. */
export function reviewWork(work: Work, by: Writer): void {
  const { requesters, run, owner, wanted: wasWanted, isRequired: wasRequired } = work;
  const wanted = requesters.length > 0;
  const isRequired = requesters.length > work.callers;
  const author = authorOf(by, owner);
  work.isDue = false;
  work.wanted = wanted;
  work.isRequired = isRequired;
  renewAfterGap(work, author);

  if (run) {
    const hasFlipped = isRequired !== wasRequired && !owner.caller;
    // A caller's run is joined by the first constraint to want it, and its own flags renew nothing.
    const isRenewed = isRequired && !wasRequired &&
      (hasFlipped || work.wasRequired && author !== "own");
    work.wasRequired ||= isRequired;
    if (isRenewed) work.renewedBy = author === "own" ? "own" : work.renewedBy ?? "other";
    else if (hasFlipped || wasWanted && !wanted) onUnwanted(run, author);
  } else if (wanted) {
    assignTo(work, firstRequester(work));
    if (work.state !== "idle") planRepeat(work);
    else if (!wasWanted) announce(work);
    rerunIfOverdue(work);
  } else if (wasWanted && !isKeptUnwanted(work, author)) {
    const { isWaiting } = work;
    drop(work);
    if (isWaiting) work.reconciler.runtime.hooks.onRequirementCanceled?.(work.info);
  }
}

/**
 * C3: a late async `when` may show that nobody wanted the requirement for a while. It is too late
 * to cancel the run for that, but not to count the requirement as wanted anew.
 */
function renewAfterGap(work: Work, author: Author): void {
  const { requesterSet: set, run } = work;
  if (!set?.renewedBy) return;
  const { renewedBy } = set;
  set.renewedBy = undefined;
  if (work.state === "done") announce(work);
  if (!run) return;
  if (author === "own") onUnwanted(run, author);
  if (work.renewedBy !== "other") work.renewedBy = renewedBy;
}
