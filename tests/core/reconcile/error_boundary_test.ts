import { assertEquals, assertStrictEquals } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, harness, started, track } from "../../support/harness.ts";

type Strategy = "skip" | "retry" | "retry-later" | "disable" | "throw";
type Kind = "Constraint" | "Resolver" | "Effect" | "Derivation";

const boom = new Error("boom");

/** A system in which the part of the given kind, `culprit`, fails its first `failures` runs. */
function failing(kind: Kind, strategy: unknown, failures = Infinity, more: object = {}) {
  const env = harness();
  const recoveries: string[] = [];
  const calls = { count: 0 };
  const act = (part: Kind, n: number) => {
    if (part === kind && ++calls.count <= failures) throw boom;
    return n;
  };
  const module = createModule("m", {
    schema: { facts: { n: t.number().default(0) } },
    derive: { culprit: ({ n }) => act("Derivation", n) },
    constraints: {
      culprit: {
        when: ({ n }) => act("Constraint", n) >= 0,
        require: ({ n }) => ({ type: "X", n }),
      },
    },
    resolvers: { culprit: { requirement: "X", resolve: () => void act("Resolver", 0) } },
    effects: { culprit: { run: ({ n }) => void act("Effect", n) } },
  });
  const system = createSystem({
    module,
    clock: env.clock,
    errorBoundary: { onError: env.onError, [`on${kind}Error`]: strategy as Strategy, ...more },
    plugins: [{ onErrorRecovery: (_, strategy) => void recoveries.push(strategy) }],
  });
  if (kind === "Derivation") system.subscribe(["culprit"], () => {});
  return { system, calls, recoveries, ...env };
}

for (const kind of ["Constraint", "Resolver", "Effect", "Derivation"] as const) {
  Deno.test(`on${kind}Error: "skip", the default, waits for the next change`, async () => {
    const { system, calls, clock, errors } = failing(
      kind,
      kind === "Derivation" ? "skip" : undefined,
    );
    await started(system);
    await clock.advance(60_000);
    assertEquals([calls.count, errors.length], [1, 1]);
    system.facts.n++;
    await flush();
    assertEquals([calls.count, errors.length], [2, 2]);
  });

  Deno.test(`on${kind}Error: "retry" tries once more, now`, async () => {
    const { system, calls, clock, recoveries } = failing(kind, "retry");
    await started(system);
    assertEquals([calls.count, recoveries[0]], [2, "retry"]);
    await clock.advance(60_000);
    assertEquals([calls.count, system.isSettled], [2, true]);
  });

  Deno.test(`on${kind}Error: "retry-later" tries three more times, or as configured`, async () => {
    for (
      const [retryLater, delay, total] of [[undefined, 1000, 4], [
        { delayMs: 5, maxRetries: 1 },
        5,
        2,
      ]] as const
    ) {
      const { system, calls, clock } = failing(kind, "retry-later", Infinity, { retryLater });
      await started(system);
      await clock.advance(delay - 1);
      assertEquals(calls.count, 1);
      await clock.advance(1);
      assertEquals(calls.count, 2);
      await clock.advance(3_600_000);
      assertEquals([calls.count, clock.waits], [total, []]);
    }
  });

  Deno.test(`on${kind}Error: "retry-later" ends with a success, or with stop()`, async () => {
    const healing = failing(kind, "retry-later", 1);
    await started(healing.system);
    await healing.clock.advance(60_000);
    assertEquals([healing.calls.count, healing.system.derive.culprit], [2, 0]);

    const { system, clock } = failing(kind, "retry-later");
    await started(system);
    system.stop();
    assertEquals(clock.waits, []);
  });

  Deno.test(`on${kind}Error: "disable" keeps it from running again`, async () => {
    const { system, calls } = failing(kind, "disable");
    await started(system);
    system.facts.n++;
    await flush();
    assertEquals([calls.count, system.isSettled], [1, true]);
  });

  Deno.test(`on${kind}Error: a function chooses the strategy from the error and the id`, async () => {
    const seen: unknown[] = [];
    const choose = (error: Error, id: string) => (seen.push(error.cause ?? error, id), "retry");
    const { system, calls } = failing(kind, choose, 1);
    await started(system);
    assertEquals([seen, calls.count], [[boom, "culprit"], 2]);
  });
}

for (const kind of ["Constraint", "Resolver", "Effect"] as const) {
  Deno.test(`on${kind}Error: "throw" rejects a pending settle()`, async () => {
    const { system } = failing(kind, "throw", 1);
    system.start();
    const settling = track(system.settle());
    await flush();
    assertStrictEquals(assertError(settling.error, "USER_CODE_FAILED", "culprit").cause, boom);
    system.facts.n++;
    await system.settle();
  });
}

Deno.test('"throw" with no settle() pending is rethrown', async () => {
  const uncaught: unknown[] = [];
  const listening = new AbortController();
  for (const type of ["error", "unhandledrejection"]) {
    addEventListener(type, (event) => {
      event.preventDefault();
      uncaught.push((event as ErrorEvent).error ?? (event as PromiseRejectionEvent).reason);
    }, listening);
  }
  try {
    const { system, clock } = failing("Resolver", "throw");
    await started(system);
    await clock.advance(0);
    assertEquals([uncaught.length, system.isSettled], [1, true]);
    assertError(uncaught[0], "USER_CODE_FAILED", "culprit");
  } finally {
    listening.abort();
  }
});

Deno.test('"retry-later" for a resolver holds settle(), as any retry does', async () => {
  const { system, clock } = failing("Resolver", "retry-later", 1);
  await started(system);
  assertEquals(system.isSettled, false);
  await clock.advance(1000);
  assertEquals(system.isSettled, true);
});

Deno.test("a strategy function that throws is reported, and the system goes on", async () => {
  const { system, errors, calls } = failing("Effect", () => JSON.parse("{"), 1);
  await started(system);
  system.facts.n++;
  await system.settle();
  assertEquals([errors.some(({ cause }) => cause === boom), calls.count], [true, 2]);
});
