/** Tells apart the series of one metric, as in `{ route: "/cart" }`. */
export type MetricLabels = Readonly<Record<string, string | number | boolean>>;

/** A metric at one moment. */
export interface Metric {
  /** Its name. */
  name: string;
  /** How it is recorded. */
  type: "counter" | "gauge" | "histogram";
  /** The labels of this series. None for the metric as a whole. */
  labels: MetricLabels;
  /** A counter's total, or else the latest value. */
  value: number;
  /** How many values were recorded. */
  count: number;
  /** Their sum. */
  sum: number;
  /** The smallest. */
  min: number;
  /** The largest. */
  max: number;
  /** Their mean. */
  avg: number;
  /** The median of a histogram's latest `maxSamples` values. */
  p50?: number;
  /** Their 90th percentile. */
  p90?: number;
  /** Their 95th percentile. */
  p95?: number;
  /** Their 99th percentile. */
  p99?: number;
  /** When it was last recorded, in milliseconds since the epoch. */
  lastUpdated: number;
}

/** How a metric's value is compared with a threshold. */
export type AlertOperator = ">" | ">=" | "<" | "<=" | "==";

/** When to raise an alert. It is checked each time its metric is recorded. */
export interface AlertRule {
  /** The name of the metric. */
  metric: string;
  /** What its `value` is compared with. */
  threshold: number;
  /** How. `">"` by default. */
  operator?: AlertOperator;
  /** Called with each alert. */
  callback?(alert: Alert): unknown;
  /** How long the rule stays quiet after an alert. 60,000 by default. */
  cooldownMs?: number;
}

/** A rule whose threshold was passed. */
export interface Alert {
  /** The name of the metric. */
  metric: string;
  /** Its value. */
  value: number;
  /** The rule's threshold. */
  threshold: number;
  /** The rule's operator. */
  operator: AlertOperator;
  /** When it was raised, in milliseconds since the epoch. */
  timestamp: number;
}

/** The alerts, the exporter and the bounds of a set of metrics. */
export interface ObservabilityOptions {
  /** When to raise alerts. */
  alerts?: readonly AlertRule[];
  /** Receives every metric and series, some time after a change and on `dispose`. */
  exporter?(metrics: Metric[]): unknown;
  /** How long after a change the exporter is called. 10,000 by default. */
  exportIntervalMs?: number;
  /** How many metrics are kept, and how many labelled series. 1,000 of each by default. */
  maxSeries?: number;
  /** How many values a histogram keeps for its percentiles. 1,000 by default. */
  maxSamples?: number;
  /** How many of the latest alerts are kept. 100 by default. */
  maxAlerts?: number;
}

/** Everything that is known, as plain data. */
export interface Dashboard {
  /** Milliseconds since the metrics were created. */
  uptimeMs: number;
  /** Each metric as a whole, by name. */
  metrics: Record<string, Metric>;
  /** Each labelled series. */
  series: Metric[];
  /** The latest alerts, oldest first. */
  alerts: Alert[];
  /** How many values found no room for their metric or series under `maxSeries`. */
  dropped: number;
}

/** A set of metrics with alerts. */
export interface Observability {
  /** Adds `amount`, 1 by default, to a counter. */
  incrementCounter(name: string, labels?: MetricLabels, amount?: number): void;
  /** Sets a value that goes up and down. */
  setGauge(name: string, value: number, labels?: MetricLabels): void;
  /** Adds a measurement to a distribution. */
  observeHistogram(name: string, value: number, labels?: MetricLabels): void;
  /** A metric as a whole or, with `labels`, one of its series. */
  getMetric(name: string, labels?: MetricLabels): Metric | undefined;
  /** Everything that is known. */
  getDashboard(): Dashboard;
  /** The latest alerts, oldest first. */
  getAlerts(): Alert[];
  /** Stops recording, and resolves when the exporter has had what was left. */
  dispose(): Promise<void>;
}
