import {
  createCircuitBreaker,
  createObservability,
  performancePlugin,
  persistencePlugin,
} from "@setpoint/core/plugins";
import { assertFails } from "../../support/harness.ts";

Deno.test("a callback that is not a function is refused at once, by name", () => {
  const rule = { metric: "jobs", threshold: 1 };
  const factories: [make: (options: object) => unknown, ...options: string[]][] = [
    [createCircuitBreaker, "isFailure", "onStateChange"],
    [createObservability, "exporter", "alerts"],
    [(more) => createObservability({ alerts: [{ ...rule, ...more }] }), "callback", "cooldownMs"],
    [performancePlugin, "onSlowConstraint", "onSlowResolver"],
    [(more) => persistencePlugin({ key: "app", ...more }), "onRestore", "onSave", "onError"],
  ];
  for (const [make, ...options] of factories) {
    for (const name of options) assertFails(() => make({ [name]: {} }), "INVALID_OPTION", name);
  }
});
