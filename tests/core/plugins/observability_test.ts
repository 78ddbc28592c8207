import { assertEquals, assertThrows } from "@std/assert";
import { stub } from "@std/testing/mock";
import { FakeTime } from "@std/testing/time";
import { SetpointError } from "@setpoint/core";
import { createObservability } from "@setpoint/core/plugins";

Deno.test("counters add up, as a whole and by labels in any order", () => {
  const metrics = createObservability();
  metrics.incrementCounter("requests");
  metrics.incrementCounter("requests", { route: "/cart", status: 200 }, 2);
  metrics.incrementCounter("requests", { status: 200, route: "/cart" });
  assertEquals(metrics.getMetric("requests")?.value, 4);
  assertEquals(metrics.getMetric("requests", { route: "/cart", status: 200 })?.value, 3);
  assertEquals(metrics.getMetric("other"), undefined);
});

Deno.test("a gauge holds its latest value, under any name", () => {
  const metrics = createObservability();
  for (const value of [5, -1, 2]) metrics.setGauge("__proto__", value);
  const [[name, { value, min, max, avg }]] = Object.entries(metrics.getDashboard().metrics);
  assertEquals([name, value, min, max, avg], ["__proto__", 2, -1, 5, 2]);
});

Deno.test("a histogram's totals cover all values, and its percentiles the latest", () => {
  const metrics = createObservability({ maxSamples: 100 });
  for (let ms = 1000; ms > 0; ms--) metrics.observeHistogram("latency", ms);
  const { count, max, p50, p90, p99 } = metrics.getMetric("latency")!;
  assertEquals([count, max, p50, p90, p99], [1000, 1000, 50, 90, 99]);
});

Deno.test("series are bounded, with one warning, and totals stay right", () => {
  using warn = stub(console, "warn");
  const metrics = createObservability({ maxSeries: 10 });
  for (let id = 0; id < 1000; id++) metrics.incrementCounter("visits", { id });
  for (let id = 0; id < 1000; id++) metrics.setGauge(`gauge-${id}`, 1);
  const { metrics: all, series, dropped } = metrics.getDashboard();
  assertEquals([Object.keys(all).length, series.length, dropped], [10, 10, 990 + 991]);
  assertEquals([all.visits.value, warn.calls.length], [1000, 1]);
});

Deno.test("an alert fires past its threshold and then keeps quiet for its cooldown", () => {
  using time = new FakeTime();
  const heard: number[] = [];
  const metrics = createObservability({
    maxAlerts: 1,
    alerts: [{
      metric: "stock",
      operator: "<",
      threshold: 5,
      cooldownMs: 100,
      callback: ({ value }) => heard.push(value),
    }],
  });
  for (const value of [5, 4, 3]) metrics.setGauge("stock", value);
  time.tick(100);
  metrics.setGauge("stock", 2);
  assertEquals(heard, [4, 2]);
  assertEquals(metrics.getAlerts().map(({ value }) => value), [2]);
});

Deno.test("an alert's callback can throw, or record its own metric", () => {
  using log = stub(console, "error");
  const callback = () => {
    metrics.incrementCounter("errors");
    throw new Error("pager is down");
  };
  const metrics = createObservability({
    alerts: [{ metric: "errors", threshold: 0, cooldownMs: 0, callback }],
  });
  metrics.incrementCounter("errors");
  assertEquals([metrics.getMetric("errors")?.value, log.calls.length], [2, 1]);
});

Deno.test("exports follow changes, never overlap, and end with dispose", async () => {
  using time = new FakeTime();
  const sent: number[] = [];
  const gate = Promise.withResolvers();
  const metrics = createObservability({
    exporter: ([{ value }]) => (sent.push(value), gate.promise),
  });
  await time.tickAsync(60_000);
  assertEquals(sent, []);
  for (let i = 0; i < 3; i++) {
    metrics.incrementCounter("jobs");
    await time.tickAsync(10_000);
  }
  assertEquals(sent, [1]);
  gate.resolve(undefined);
  await metrics.dispose();
  metrics.incrementCounter("jobs");
  await time.tickAsync(60_000);
  assertEquals(sent, [1, 3]);
});

Deno.test("a failed export is reported and tried again an interval later", async () => {
  using time = new FakeTime();
  using log = stub(console, "error");
  let calls = 0;
  const metrics = createObservability({
    exporter: () => ++calls < 2 && Promise.reject(new Error("503")),
  });
  metrics.setGauge("load", 1);
  for (let i = 0; i < 4; i++) await time.tickAsync(10_000);
  assertEquals([calls, log.calls.length], [2, 1]);
});

Deno.test("a pending export does not keep the process alive", async () => {
  const program = `
    import { createObservability } from "${import.meta.resolve("@setpoint/core/plugins")}";
    createObservability({ exporter() {}, exportIntervalMs: 3_600_000 }).incrementCounter("jobs");`;
  const { code } = await new Deno.Command(Deno.execPath(), {
    args: ["eval", program],
    signal: AbortSignal.timeout(60_000),
  }).output();
  assertEquals(code, 0);
});

Deno.test("bad values and options are refused by name", () => {
  const metrics = createObservability();
  metrics.incrementCounter("jobs");
  assertThrows(() => metrics.setGauge("jobs", 1), SetpointError, "a counter already");
  assertThrows(() => metrics.observeHistogram("latency", NaN), SetpointError, '"latency": NaN');
  assertThrows(() => metrics.incrementCounter("jobs", {}, -1), SetpointError, "only go up");
  assertThrows(() => createObservability({ maxSamples: 0 }), SetpointError, "maxSamples");
  const alerts = [{ metric: "jobs", threshold: 1, operator: "=>" as never }];
  assertThrows(() => createObservability({ alerts }), SetpointError, '"=> 1"');
  assertEquals(metrics.getMetric("jobs")?.value, 1);
});
