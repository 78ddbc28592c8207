/**
 * What a resolver is told of its likely mistakes, once for each.
 *
 * @module
 */
import { SetpointError } from "../../error.ts";
import type { Fact } from "../../graph/mod.ts";
import type { ErrorReporter } from "../../store/mod.ts";
import type { Resolver } from "../resolver.ts";

/** R6: a claimed run wrote after an input that it had read was changed. */
export function warnOfOutdatedWrite(resolver: Resolver, { key }: Fact): void {
  resolver.warn(
    "outdated",
    `wrote after "${key}", which it had read, was changed. ` +
      'Set cancel: "stale" to start it afresh, or cancel: "never" to let it finish.',
  );
}

/** C7: a `"never"` run finished without having seen a change. */
export function warnOfMissedChange(resolver: Resolver, { key }: Fact): void {
  resolver.warn(
    "missed",
    `finished after "${key}", which it had read, was changed, and will not run ` +
      "again for that. Put what it depends on in the requirement's payload.",
  );
}

/** C6: a resolver wrote after it had returned. */
export function reportLateWrite(resolver: Resolver, { key }: Fact, errors: ErrorReporter): void {
  if (!resolver.isNews("late")) return;
  errors.report(
    new SetpointError(
      "LATE_WRITE",
      `Resolver "${resolver.id}" wrote "${key}" after it had returned, so the write was ` +
        "dropped. Await or return its promise.",
      { source: "resolver", sourceId: resolver.id },
    ),
  );
}
