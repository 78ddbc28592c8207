import { SetpointError } from "../error.ts";
import { checkerOf } from "../schema/mod.ts";
import type { Instance } from "../store/mod.ts";

/** Throws if a service that a module declares is missing, or does not fit. */
export function checkServices({ module, runtime }: Instance): void {
  for (const [name, field] of Object.entries(module.schema.services ?? {})) {
    const problem = checkerOf(field)(runtime.services[name]);
    if (problem === undefined) continue;
    throw new SetpointError(
      "INVALID_SERVICE",
      `Module "${module.name}" needs service "${name}": ${problem}. Pass it in "services".`,
    );
  }
}
