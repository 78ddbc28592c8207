import { SetpointError } from "../error.ts";
import { warnOfUnknownKeys } from "../unknown_keys.ts";
import { checkCallbacks, checkCounts, checkDurations, checkOption } from "./check_option.ts";
import { callGuarded } from "./guarded_call.ts";
import { scheduleExports } from "./observability_export.ts";
import { Series } from "./observability_series.ts";
import type {
  Alert,
  AlertOperator,
  AlertRule,
  Metric,
  MetricLabels,
  Observability,
  ObservabilityOptions,
} from "./observability_types.ts";

const COMPARE: Record<AlertOperator, (value: number, threshold: number) => boolean> = {
  ">": (value, threshold) => value > threshold,
  ">=": (value, threshold) => value >= threshold,
  "<": (value, threshold) => value < threshold,
  "<=": (value, threshold) => value <= threshold,
  "==": (value, threshold) => value === threshold,
};

function checkRules(rules: readonly AlertRule[]): void {
  checkOption(Array.isArray(rules), "createObservability's alerts", "a list", rules);
  const expected = `one of ${Object.keys(COMPARE).join(" ")} and a number`;
  for (const { metric, threshold, operator = ">", cooldownMs = 0, callback } of rules) {
    const owner = `The "${metric}" alert`;
    const fits = Number.isFinite(threshold) && Object.hasOwn(COMPARE, operator);
    checkOption(fits, `${owner}'s test`, expected, `"${operator} ${threshold}"`);
    checkDurations(owner, { cooldownMs });
    checkCallbacks(owner, { callback });
  }
}

/** The key of a labelled series, whatever the order of its labels. `undefined` without labels. */
function seriesKey(name: string, labels: MetricLabels = {}): string | undefined {
  const pairs = Object.keys(labels).sort().map((label) => [label, `${labels[label]}`]);
  return pairs.length ? JSON.stringify([name, pairs]) : undefined;
}

const readAll = (series: Map<string, Series>): Metric[] =>
  [...series.values()].map((s) => s.read());

/** Counters, gauges and histograms with alerts, in bounded memory. It keeps no process alive. */
export function createObservability(options: ObservabilityOptions = {}): Observability {
  const {
    alerts = [],
    exporter,
    exportIntervalMs = 10_000,
    maxSeries = 1000,
    maxSamples = 1000,
    maxAlerts = 100,
  } = options;
  warnOfUnknownKeys(
    "createObservability()",
    options,
    "alerts exporter exportIntervalMs maxSeries maxSamples maxAlerts",
  );
  checkCounts("createObservability", { exportIntervalMs, maxSeries, maxSamples, maxAlerts });
  checkCallbacks("createObservability", { exporter });
  checkRules(alerts);

  const createdAt = Date.now();
  // Each map has its own limit, so that a label with too many values cannot crowd out a metric.
  const metrics = new Map<string, Series>();
  const labelled = new Map<string, Series>();
  const rules = alerts.map((rule) => ({ ...rule, quietUntil: -Infinity, calling: false }));
  const raised: Alert[] = [];
  const schedule = exporter &&
    scheduleExports(() => exporter([...readAll(metrics), ...readAll(labelled)]), exportIntervalMs);
  let dropped = 0;
  let disposal: Promise<void> | undefined;

  function raiseAlerts(metric: string, value: number): void {
    for (const rule of rules) {
      const { threshold, operator = ">", cooldownMs = 60_000 } = rule;
      if (rule.metric !== metric || !COMPARE[operator](value, threshold)) continue;
      const timestamp = Date.now();
      // `calling` prevents a loop if the callback records the metric that it was called for.
      if (rule.calling || timestamp < rule.quietUntil) continue;
      rule.quietUntil = timestamp + cooldownMs;
      const alert = Object.freeze({ metric, value, threshold, operator, timestamp });
      raised.push(alert);
      if (raised.length > maxAlerts) raised.shift();
      rule.calling = true;
      callGuarded(`The alert on "${metric}"`, () => rule.callback?.(alert));
      rule.calling = false;
    }
  }

  function record(type: Metric["type"], name: string, value: number, labels?: MetricLabels): void {
    if (disposal) return;
    const refuse = (reason: string): never => {
      throw new SetpointError("INVALID_METRIC", `Cannot record the ${type} "${name}": ${reason}`);
    };
    const known = metrics.get(name)?.type ?? type;
    if (known !== type) refuse(`it is a ${known} already. Give it another name`);
    if (!Number.isFinite(value)) refuse(`${value} is not a finite number`);
    if (type === "counter" && value < 0) refuse("counters only go up. Use a gauge");
    if (typeof labels === "number") refuse("its labels must be an object. An amount goes last");

    const addTo = (all: Map<string, Series>, key: string, labels: MetricLabels = {}) => {
      if (!all.has(key) && all.size < maxSeries) {
        all.set(key, new Series(name, type, labels, maxSamples));
      }
      const series = all.get(key);
      if (series) {
        series.record(value);
        return series;
      }
      dropped++;
      if (dropped === 1) {
        console.warn(`No room for a new series of "${name}". Use fewer labels, or raise maxSeries`);
      }
    };
    const whole = addTo(metrics, name);
    if (!whole) return;
    const key = seriesKey(name, labels);
    if (key) addTo(labelled, key, labels);
    schedule?.changed();
    raiseAlerts(name, whole.value);
  }

  return {
    incrementCounter: (name, labels, amount = 1) => record("counter", name, amount, labels),
    setGauge: (name, value, labels) => record("gauge", name, value, labels),
    observeHistogram: (name, value, labels) => record("histogram", name, value, labels),
    getMetric(name, labels) {
      const key = seriesKey(name, labels);
      return (key ? labelled.get(key) : metrics.get(name))?.read();
    },
    getDashboard: () => ({
      uptimeMs: Date.now() - createdAt,
      metrics: Object.fromEntries(readAll(metrics).map((metric) => [metric.name, metric])),
      series: readAll(labelled),
      alerts: [...raised],
      dropped,
    }),
    getAlerts: () => [...raised],
    dispose() {
      disposal ??= schedule?.finish() ?? Promise.resolve();
      return disposal;
    },
  };
}
