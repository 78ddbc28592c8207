import type { Plugin } from "../contract/mod.ts";
import { messageOf } from "../error.ts";
import { runtimeOf } from "../store/mod.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { checkOption } from "./check_option.ts";
import { observeRuns } from "./observe_runs.ts";
import { perSystem } from "./per_system.ts";
import type { PersistencePlugin } from "./persistence/types.ts";
import { withFlush } from "./with_flush.ts";

/** What is used of an OpenTelemetry `Span`. */
export interface TracingSpan {
  /** Adds attributes. */
  setAttributes(attributes: Record<string, string | number>): unknown;
  /** Marks a moment. */
  addEvent(name: string, attributes: Record<string, string | number>): unknown;
  /** Marks an error. */
  recordException(exception: Error | string): unknown;
  /** Says how it went. */
  setStatus(status: { code: number; message?: string }): unknown;
  /** Ends it. */
  end(): unknown;
}

/** The options of {@linkcode tracingPlugin}. */
export interface TracingOptions {
  /** An OpenTelemetry `Tracer`. */
  tracer: {
    startSpan(name: string, options: { attributes: Record<string, string | number> }): TracingSpan;
  };
}

/** OpenTelemetry's `SpanStatusCode.ERROR`. */
const ERROR = 2;

/** Makes a span for each run. Spans hold no payloads, nor requirement ids, which contain them. */
export function tracingPlugin<Asked extends "flush" = never>(
  options: TracingOptions,
): Plugin & Pick<PersistencePlugin, Asked> {
  warnOfUnknownKeys("tracingPlugin()", options, "tracer");
  const tracer = options?.tracer;
  const fits = typeof tracer?.startSpan === "function";
  checkOption(fits, "tracingPlugin's tracer", "an OpenTelemetry Tracer", tracer);

  const plugin = perSystem(
    "tracing",
    (system) =>
      observeRuns(runtimeOf(system), (resolverId, works) => {
        const { requirement, fromConstraint } = works[0].info;
        const span = tracer.startSpan(`resolve ${resolverId}`, {
          attributes: {
            "setpoint.resolver": resolverId,
            "setpoint.constraint": fromConstraint,
            "setpoint.requirement.type": requirement.type,
            "setpoint.requirement.count": works.length,
            "setpoint.attempts": 1,
          },
        });
        const record = (error: unknown) =>
          span.recordException(error instanceof Error ? error : messageOf(error));
        const [{ run }] = works;
        return {
          retry(attempt, error) {
            record(error);
            span.addEvent("retry", { "setpoint.attempt": attempt });
          },
          end(outcome, _, error) {
            span.setAttributes({
              "setpoint.outcome": outcome,
              "setpoint.attempts": run!.attempt.number,
            });
            if (outcome === "failed") {
              record(error);
              span.setStatus({ code: ERROR, message: messageOf(error) });
            }
            span.end();
          },
        };
      }),
  );
  return withFlush({ ...plugin, requires: ["withConstraints"] });
}
