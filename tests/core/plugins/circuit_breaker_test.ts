import { assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { stub } from "@std/testing/mock";
import { FakeTime } from "@std/testing/time";
import { SetpointError } from "@setpoint/core";
import {
  type CircuitBreaker,
  CircuitBreakerOpenError,
  createCircuitBreaker,
} from "@setpoint/core/plugins";

async function fail(breaker: CircuitBreaker, times = 1, error = new Error("down")): Promise<void> {
  for (let i = 0; i < times; i++) {
    assertStrictEquals(
      await assertRejects(() => breaker.execute(() => Promise.reject(error))),
      error,
    );
  }
}

const refusal = (breaker: CircuitBreaker) =>
  assertRejects(() => breaker.execute(() => "ran"), CircuitBreakerOpenError);

Deno.test("it opens at five failures, waits 30 s, and closes after three good trials", async () => {
  using time = new FakeTime();
  const changes: string[] = [];
  const breaker = createCircuitBreaker({
    onStateChange: (from, to) => changes.push(`${from}>${to}`),
  });
  await fail(breaker, 4);
  assertEquals(breaker.getState(), "CLOSED");
  await fail(breaker);
  time.tick(10_000);
  const error = await refusal(breaker);
  assertEquals([error instanceof SetpointError, error.code, error.retryAfterMs], [
    true,
    "CIRCUIT_OPEN",
    20_000,
  ]);
  time.tick(20_000);
  for (let i = 0; i < 3; i++) {
    assertEquals(breaker.getState(), "HALF_OPEN");
    assertEquals(await breaker.execute(() => i), i);
  }
  assertEquals(changes, ["CLOSED>OPEN", "OPEN>HALF_OPEN", "HALF_OPEN>CLOSED"]);
  const { totalRequests, totalFailures, totalRejected, totalSuccesses, recentFailures } = breaker
    .getStats();
  assertEquals([totalRequests, totalFailures, totalRejected, totalSuccesses, recentFailures], [
    9,
    5,
    1,
    3,
    0,
  ]);
});

Deno.test("failures outside the window do not count", async () => {
  using time = new FakeTime();
  const breaker = createCircuitBreaker({ failureThreshold: 2, failureWindowMs: 100 });
  await fail(breaker);
  time.tick(100);
  await fail(breaker);
  assertEquals(breaker.getState(), "CLOSED");
  await fail(breaker);
  assertEquals(breaker.getState(), "OPEN");
});

Deno.test("one failed trial opens it again for the whole recovery time", async () => {
  using time = new FakeTime();
  const breaker = createCircuitBreaker({ failureWindowMs: 10 });
  await fail(breaker, 5);
  time.tick(30_000);
  await fail(breaker);
  assertEquals((await refusal(breaker)).retryAfterMs, 30_000);
});

Deno.test("trials are limited, and ones that hang do not block it for ever", async () => {
  using time = new FakeTime();
  const breaker = createCircuitBreaker({ failureThreshold: 1, halfOpenMaxRequests: 1 });
  await fail(breaker);
  time.tick(30_000);
  breaker.execute(() => new Promise(() => {}));
  time.tick((await refusal(breaker)).retryAfterMs);
  await breaker.execute(() => {});
  assertEquals(breaker.getState(), "CLOSED");
});

Deno.test("a slow call from before the outage does not decide a trial", async () => {
  using time = new FakeTime();
  const breaker = createCircuitBreaker({ failureThreshold: 1, halfOpenMaxRequests: 1 });
  const slow = [Promise.withResolvers(), Promise.withResolvers()];
  const calls = slow.map(({ promise }) => breaker.execute(() => promise));
  await fail(breaker);
  time.tick(30_000);
  assertEquals(breaker.getState(), "HALF_OPEN");
  slow[0].resolve("late");
  slow[1].reject(new Error("late"));
  await Promise.allSettled(calls);
  assertEquals(breaker.getState(), "HALF_OPEN");
});

Deno.test("a cancelled call is no failure and gives its trial back; a timeout is one", async () => {
  using time = new FakeTime();
  const breaker = createCircuitBreaker({ failureThreshold: 1, halfOpenMaxRequests: 1 });
  await fail(breaker, 3, AbortSignal.abort().reason);
  assertEquals(breaker.getState(), "CLOSED");
  await fail(breaker, 1, new DOMException("slow", "TimeoutError"));
  time.tick(30_000);
  await fail(breaker, 3, AbortSignal.abort().reason);
  assertEquals(breaker.getState(), "HALF_OPEN");
});

Deno.test("isFailure chooses what counts, and reset starts afresh", async () => {
  const breaker = createCircuitBreaker({ isFailure: (error) => error.message !== "404" });
  await fail(breaker, 9, new Error("404"));
  assertEquals(breaker.getState(), "CLOSED");
  await fail(breaker, 5);
  breaker.reset();
  assertEquals(breaker.getStats(), createCircuitBreaker().getStats());
});

Deno.test("callbacks that throw are reported, and the caller gets its own error", async () => {
  using log = stub(console, "error");
  const broken = () => {
    throw new Error("bug");
  };
  const breaker = createCircuitBreaker({
    failureThreshold: 1,
    isFailure: broken,
    onStateChange: broken,
  });
  await fail(breaker);
  assertEquals(breaker.getState(), "OPEN");
  assertEquals(log.calls.map(({ args }) => (args[0] as Error).message), [
    "isFailure threw: bug",
    "onStateChange threw: bug",
  ]);
});

Deno.test("options that make no sense are refused by name", () => {
  for (
    const options of [{ failureThreshold: 0 }, { halfOpenMaxRequests: 1.5 }, {
      recoveryTimeMs: NaN,
    }]
  ) {
    assertThrows(() => createCircuitBreaker(options), SetpointError, Object.keys(options)[0]);
  }
});
