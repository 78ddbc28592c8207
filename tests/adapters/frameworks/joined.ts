import type { Loose } from "@setpoint/core";
import type { Framework } from "./contract.ts";

/** Vue and Solid give a ref or an accessor for each part. This makes one value of them, as the others give. */
export function joined(framework: Framework, result: Loose): unknown {
  const ACTIONS = ["refetch", "more", "send", "retry", "dismiss", "reset"];
  const each = (read: (part: Loose) => unknown) => () =>
    Object.fromEntries(
      Object.entries(result).map(([key, part]) => [key, ACTIONS.includes(key) ? part : read(part)]),
    );
  const withValue = (get: () => unknown) => Object.defineProperty({}, "value", { get });
  if (framework === "lit") return withValue(() => ({ ...result, ...result.value }));
  if (framework === "vue") return withValue(each((ref) => ref.value));
  return framework === "solid" ? each((accessor) => accessor()) : result;
}
