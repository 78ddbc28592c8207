import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { createModule, createSystem, t } from "@setpoint/core";
import { flush } from "../../support/clock.ts";
import { assertError, assertFails, harness, only, started } from "../../support/harness.ts";
import { counter } from "../../support/modules.ts";

const schema = { facts: { n: t.number().default(0), other: t.number().default(0) } };

/** What a derivation threw, whether or not it was wrapped on the way. */
const original = (error: unknown) => (error as Error).cause ?? error;

Deno.test("F4: a derivation is computed when read, and once for each change", async () => {
  let runs = 0;
  const module = createModule("m", { schema, derive: { d: (facts) => (runs++, facts.n) } });
  using system = await started(createSystem({ module }));
  system.facts.n = 1;
  await flush();
  assertEquals(runs, 0);
  assertEquals([system.derive.d, system.derive.d, runs], [1, 1, 1]);
  system.facts.other = 1;
  assertEquals([system.derive.d, runs], [1, 1]);
  system.facts.n = 2;
  system.facts.n = 3;
  assertEquals([runs, system.derive.d, runs], [1, 3, 2]);
});

Deno.test("F4: a diamond never sees one side old and the other new", () => {
  const seen: number[][] = [];
  const module = createModule("m", {
    schema,
    derive: {
      left: (facts) => facts.n + 1,
      right: (facts) => facts.n * 10,
      both: (facts, derive) => seen.push([facts.n, derive.left, derive.right]),
    },
  });
  using system = createSystem({ module });
  system.watch("both", () => {});
  system.facts.n = 1;
  assertEquals(seen, [[0, 1, 0], [1, 2, 10]]);
});

Deno.test("F4: dependencies are those of the latest run", () => {
  let runs = 0;
  const module = createModule("m", {
    schema,
    derive: { d: (facts) => (runs++, facts.n ? facts.other : -1) },
  });
  using system = createSystem({ module });
  system.watch("d", () => {});
  const after = (write: () => void) => (write(), runs);
  assertEquals(after(() => system.facts.other = 1), 1);
  assertEquals(after(() => system.facts.n = 1), 2);
  assertEquals(after(() => system.facts.other = 2), 3);
  assertEquals(after(() => system.facts.n = 0), 4);
  assertEquals(after(() => system.facts.other = 3), 4);
});

Deno.test("F4: derivations and constraints track another system's facts", async () => {
  using source = createSystem({ module: counter });
  const seen: unknown[] = [];
  const module = createModule("m", {
    schema,
    derive: { mirror: () => source.derive.doubled },
    constraints: { c: { when: () => source.facts.count > 0, require: { type: "X" } } },
    resolvers: { r: { requirement: "X", resolve: () => void seen.push("ran") } },
  });
  using system = await started(createSystem({ module }));
  system.watch("mirror", (value) => seen.push(value));
  source.facts.count = 2;
  await system.settle();
  assertEquals(seen, [4, "ran"]);
});

Deno.test("F4: an equal result wakes no derivation, listener, constraint or effect", async () => {
  const woken: string[] = [];
  const module = createModule("m", {
    schema,
    derive: {
      even: (facts) => facts.n % 2 === 0,
      word: (_, derive) => (woken.push("derivation"), derive.even ? "even" : "odd"),
    },
    constraints: {
      c: { when: (_, derive) => (woken.push("constraint"), !derive.even), require: null },
    },
  });
  using system = await started(createSystem({ module }));
  system.subscribe(["word"], () => woken.push("listener"));
  woken.length = 0;
  system.facts.n = 2;
  await flush();
  assertEquals(woken, []);
});

Deno.test("F5: an error is kept for every reader until a dependency changes", () => {
  const boom = new Error("boom");
  let runs = 0;
  const module = createModule("m", {
    schema,
    derive: {
      inner(facts) {
        runs++;
        if (facts.n === 0) throw boom;
        return facts.n;
      },
      outer: (_, derive) => derive.inner + 1,
    },
  });
  using system = createSystem({ module, ...harness().options });
  assertStrictEquals(original(assertThrows(() => system.derive.inner)), boom);
  assertStrictEquals(original(assertThrows(() => system.read("outer"))), boom);
  assertEquals(runs, 1);
  system.facts.n = 1;
  assertEquals(system.derive.outer, 2);
});

Deno.test("F5: a watched derivation that throws is reported, and is heard again once it works", () => {
  const { errors, options } = harness();
  const module = createModule("m", {
    schema,
    derive: { digits: (facts) => (1).toFixed(facts.n) },
  });
  using system = createSystem({ module, ...options });
  const seen: unknown[] = [];
  system.watch("digits", (value) => seen.push(value));
  system.facts.n = -1;
  assertError(only(errors), "USER_CODE_FAILED", "digits");
  system.facts.n = 1;
  assertEquals(seen, ["1.0"]);
});

Deno.test("F5: a cycle lists its members, and works again once it is broken", () => {
  const module = createModule("m", {
    schema,
    derive: {
      outside: (_, derive) => derive.alpha,
      alpha: (_, derive) => derive.beta,
      beta: (_, derive) => derive.gamma,
      gamma: (facts, derive) => facts.n % 2 ? facts.n : derive.alpha,
    },
  });
  using system = createSystem({ module, ...harness().options });
  for (const n of [1, 3]) {
    const error = assertFails(
      () => system.derive.outside,
      "DERIVATION_CYCLE",
      "alpha",
      "beta",
      "gamma",
    );
    assertEquals(error.message.includes("outside"), false, error.message);
    system.facts.n = n;
    assertEquals([system.derive.beta, system.derive.outside], [n, n]);
    system.facts.n = n + 1;
  }
});

Deno.test("F5: a derivation that reads itself is a cycle", () => {
  const module = createModule("m", { schema, derive: { ouroboros: (_, d) => d.ouroboros } });
  using system = createSystem({ module, ...harness().options });
  assertFails(() => system.derive.ouroboros, "DERIVATION_CYCLE", "ouroboros");
});

Deno.test("F5: writing inside a derivation or a constraint throws, and changes nothing", async () => {
  const { errors, options } = harness();
  const write = (facts: object) => Reflect.set(facts, "other", 9);
  const module = createModule("m", {
    schema,
    derive: { writer: (facts) => write(facts), fine: (facts) => facts.n },
    constraints: { meddler: { when: (facts) => write(facts), require: null } },
  });
  using system = await started(createSystem({ module, ...options }));
  assertEquals(assertError(only(errors), "IMPURE_WRITE", "other").sourceId, "meddler");
  assertFails(() => system.derive.writer, "IMPURE_WRITE", "other");
  system.facts.n = 1;
  assertEquals([system.facts.other, system.derive.fine], [0, 1]);
});

Deno.test("F5: the graph works after a derivation overflows the stack", () => {
  const descend = (n: number): number => n ? descend(n - 1) + 1 : 0;
  const module = createModule("m", {
    schema,
    derive: { depth: (facts) => descend(facts.n), above: (_, derive) => derive.depth + 1 },
  });
  using system = createSystem({ module, ...harness().options });
  const seen: unknown[] = [];
  system.watch("above", (value) => seen.push(value));
  system.facts.n = 1e8;
  assertThrows(() => system.derive.above);
  system.facts.n = 3;
  assertEquals(seen, [4]);
});

Deno.test("F5: the graph works after a chain of derivations overflows the stack", () => {
  const length = 30_000;
  type Link = (facts: { n: number }, derive: Record<string, number>) => number;
  const derive: Record<string, Link> = { d0: (facts) => facts.n };
  for (let i = 1; i <= length; i++) derive[`d${i}`] = (_, d) => d[`d${i - 1}`] + 1;
  using system = createSystem({
    module: createModule("m", { schema, derive }),
    ...harness().options,
  });
  assertThrows(() => system.derive[`d${length}`]);

  // Read from the bottom up, no step is deep. No link may be left broken by the overflow.
  system.facts.n = 1;
  for (let i = 0; i <= length; i += 100) assertEquals(system.derive[`d${i}`], i + 1);
  const seen: unknown[] = [];
  system.watch(`d${length}`, (value) => seen.push(value));
  system.facts.n = 2;
  assertEquals(seen, [length + 2]);
});
