import type { Metric, MetricLabels } from "./observability_types.ts";

/** The running figures of a metric, or of one labelled part of it, in bounded memory. */
export class Series {
  readonly #figures: Omit<Metric, "avg">;
  /** A ring of a histogram's latest values. */
  readonly #samples: number[] = [];
  readonly #maxSamples: number;

  constructor(name: string, type: Metric["type"], labels: MetricLabels, maxSamples: number) {
    this.#maxSamples = maxSamples;
    this.#figures = {
      name,
      type,
      labels: Object.freeze({ ...labels }),
      value: 0,
      count: 0,
      sum: 0,
      min: Infinity,
      max: -Infinity,
      lastUpdated: 0,
    };
  }

  /** How it is recorded. */
  get type(): Metric["type"] {
    return this.#figures.type;
  }

  /** A counter's total, or else the latest value. */
  get value(): number {
    return this.#figures.value;
  }

  /** Takes in one value. */
  record(value: number): void {
    const figures = this.#figures;
    if (figures.type === "histogram") this.#samples[figures.count % this.#maxSamples] = value;
    figures.count++;
    figures.sum += value;
    figures.value = figures.type === "counter" ? figures.sum : value;
    figures.min = Math.min(figures.min, value);
    figures.max = Math.max(figures.max, value);
    figures.lastUpdated = Date.now();
  }

  /** A copy of the figures. Sorting waits until here, so that recording stays cheap. */
  read(): Metric {
    const metric = { ...this.#figures, avg: this.#figures.sum / this.#figures.count };
    if (metric.type !== "histogram") return metric;
    const sorted = Float64Array.from(this.#samples).sort();
    const rank = (percent: number) => sorted[Math.ceil(sorted.length * percent / 100) - 1];
    return { ...metric, p50: rank(50), p90: rank(90), p95: rank(95), p99: rank(99) };
  }
}
