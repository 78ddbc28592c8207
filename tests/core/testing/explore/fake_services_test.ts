import { assert, assertEquals, assertMatch } from "@std/assert";
import { createModule, hasPassed, t } from "@setpoint/core";
import { mutation, query, type QueryContext } from "@setpoint/core/query";
import { explore } from "@setpoint/core/testing";
import { anything, counter, failureOf, job } from "./support.ts";

/** Every value that `result` has once the system has settled, as JSON. */
async function resultsOf(module: ReturnType<typeof job>, options: object): Promise<string[]> {
  const results = new Set<string>();
  const note = ({ result }: { result?: object }) => results.add(JSON.stringify(result));
  await explore({ module, settled: { note }, ...options });
  return [...results];
}

Deno.test("functions at any depth are calls, a class's too, and data is there to read", async () => {
  class Bank {
    #balance = 5;
    get currency() {
      return this.#balance ? "EUR" : "";
    }
    balance() {
      return this.#balance;
    }
  }
  const module = job(async ({ facts, services: { api, limits } }) => {
    const promise = api.bank.balance();
    facts.result = [promise instanceof Promise, await promise, api.bank.currency, limits.daily];
  });
  const services = () => {
    const api = { bank: new Bank(), itself: {} };
    return { api: Object.assign(api, { itself: api }), limits: { daily: 9 } };
  };
  assertEquals(await resultsOf(module, { services }), ['[true,5,"EUR",9]']);
});

Deno.test("an answer is the world as it was at the effect, and arguments are copies", async () => {
  const module = job(async ({ facts, services }) => {
    const sent = ["mine"];
    facts.result = [await services.swap(sent), sent];
  });
  const error = await failureOf(explore({
    module,
    services: () => {
      const list: string[] = [];
      return { list, swap: (sent: string[]) => (sent.pop(), list) };
    },
    actions: { add: (_, { services }) => services.list.push("new") },
    settled: { anyway: () => false },
    replay: "effect(swap) add",
  }));
  assertMatch(error.message, /result = \[\[\], \["mine"\]\]/);
});

Deno.test("a fake may throw, be async, and take its time", async () => {
  const module = job(async ({ facts, services }) => {
    const outcomes = await Promise.allSettled([services.refuse(), services.dawdle()]);
    facts.result = outcomes.map((it) => it.status === "fulfilled" ? it.value : it.reason.message);
  });
  const services = () => ({
    refuse() {
      throw new Error("404");
    },
    async dawdle() {
      for (const ms of [60_000, 5]) await new Promise((resolve) => setTimeout(resolve, ms));
      return "late";
    },
  });
  assertEquals(await resultsOf(module, { services }), ['["404","late"]']);
});

Deno.test("a failure has no effect, and a lost reply has one", async () => {
  const seen = new Set<string>();
  await explore({
    module: job(({ services }) => services.add()),
    services: () => {
      const done: number[] = [];
      return { done, add: () => done.push(1) };
    },
    settled: {
      note: (_, { services, system }) =>
        seen.add(`${services.done.length} ${system.status("WORK").lastError?.message}`),
    },
    faults: ["fail", "lostReply"],
  });
  assertEquals([...seen], [
    "1 undefined",
    "0 add could not be reached",
    "1 The reply of add was lost",
  ]);
});

Deno.test("a call that nobody awaits is played out, and may fail unheard", async () => {
  const module = job(({ services }) => void services.log());
  const services = () => ({ log() {} });
  const report = await explore({ module, services, always: anything, faults: ["fail"] });
  assertEquals(report.schedules, 4);
});

Deno.test("a step lasts until its promises have run out, however many there are", async () => {
  const module = job(async ({ facts, services }) => {
    for (let i = 0; i < 3000; i++) await i;
    facts.result = [await services.ask()];
  });
  assertEquals(await resultsOf(module, { services: () => ({ ask: () => 1 }) }), ["[1]"]);
});

Deno.test("time, jitter, keys and UUIDs are the same on every run", async () => {
  const module = job(({ facts, attempt, idempotencyKey }) => {
    if (attempt === 1) throw new Error("Not yet");
    facts.result = [Date.now(), new Date(), idempotencyKey, crypto.randomUUID()];
  }, { retry: { attempts: 2, initialDelay: 1000, jitter: true } });
  const results = await resultsOf(module, {});
  assertEquals([results.length, await resultsOf(module, {})], [1, results]);
  const [now, date, , uuid] = JSON.parse(results[0]);
  const waited = now - Date.UTC(2025, 0, 1);
  assert(waited >= 500 && waited < 1000 && date === new Date(now).toJSON(), results[0]);
  assertMatch(uuid, /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/);
});

Deno.test("a stamp from Date.now() and hasPassed go by one clock", async () => {
  const error = await failureOf(explore({
    module: createModule("session", {
      schema: { facts: { until: t.number().default(Infinity) } },
      derive: { isOver: ({ until }) => hasPassed(until) },
    }),
    actions: { logIn: (s) => s.facts.until = Date.now() + 30_000 },
    always: { lasts: (_, { derive }) => !derive.isOver },
  }));
  assertEquals(error.steps, ["logIn", "30,000 ms pass"]);
});

Deno.test("a reload keeps what persistence would, and sets the new system up", async () => {
  const error = await failureOf(explore({
    module: createModule("form", {
      schema: { facts: { draft: t.string().default(""), secret: t.string().default("") } },
    }),
    actions: { type: (s) => Object.assign(s.facts, { draft: "Hi", secret: "x" }) },
    always: { inStep: ({ draft, secret }) => !draft === !secret },
    persistence: { exclude: ["secret"] },
    faults: ["reload"],
  }));
  assertMatch(error.message, /2\. the page reloads\n +secret = ""\n\n.*\n +draft = "Hi"/);
});

Deno.test("a reload leaves a claim behind, and sends nothing from the page that is gone", async () => {
  let pages = 0;
  const report = await explore({
    module: createModule("page", {
      schema: { facts: { loading: t.boolean().default(false), text: t.string().optional() } },
      constraints: { shown: { when: (f) => !f.text && !f.loading, require: { type: "LOAD" } } },
      resolvers: {
        load: {
          requirement: "LOAD",
          async resolve(_, { facts, services }) {
            facts.loading = true;
            facts.text = await (services as { read(): Promise<string> }).read();
            facts.loading = false;
          },
        },
      },
      effects: {
        bye: { deps: [], run: (_f, _p, { services }) => (services as { bye(): void }).bye },
      },
    }),
    services: () => {
      const byes: number[] = [];
      return { byes, read: () => "text", bye: () => byes.push(1) };
    },
    setup: () => pages++,
    settled: { shown: (f, { services }) => f.text && !f.loading && !services.byes.length },
    faults: ["reload"],
    depth: 4,
  });
  assert(report.isExhaustive && pages > 2 * report.schedules);
});

Deno.test("a long cascade is no fault, but an endless one is", async () => {
  const countTo = (limit: number) =>
    explore({
      module: createModule("count", {
        schema: counter.schema,
        constraints: {
          high: { when: (f) => f.count < limit, require: ({ count }) => ({ type: "ADD", count }) },
        },
        resolvers: { add: { requirement: "ADD", resolve: (_, { facts }) => facts.count++ } },
      }),
      settled: { there: ({ count }) => count === limit },
    });
  assertEquals((await countTo(2500)).isExhaustive, true);
  const error = await failureOf(countTo(Infinity));
  assertEquals(error.rule, "settles");
  assert(error.message.length < 2000, error.message);
});

Deno.test("a system that tries again for ever does not settle", async () => {
  const module = job(({ services }) => services.ask(), { retry: { attempts: Infinity } });
  const services = () => ({ ask: () => Promise.reject(new Error("404")) });
  const error = await failureOf(explore({ module, services, always: anything }));
  assertMatch(error.message, /^The system never settles.*WORK[^]*… and 19,990 more steps/);
});

Deno.test("what is given is played out first, and takes up no depth", async () => {
  const error = await failureOf(explore({
    module: job(async ({ facts, services }) => facts.result = await services.ask()),
    services: () => ({ ask: () => ({}) }),
    given: (s) => s.facts.count = 5,
    actions: { up: (s) => s.facts.count++ },
    always: { low: ({ count, result }) => count < 6 || !result },
    faults: ["fail"],
    depth: 1,
  }));
  assertMatch(error.message, /after step 1.\n\n {2}1. up\n +count = 6\n\n/);
});

Deno.test("a stream arrives with its answer, however slow its fake", async () => {
  const module = job(async ({ facts, services }) => {
    facts.result = [(await Array.fromAsync((await services.open()).stream)).length];
  });
  async function* words() {
    for (let i = 0; i < 300; i++) yield await new Promise((resolve) => setTimeout(resolve, 50));
  }
  const services = () => ({ open: () => ({ stream: ReadableStream.from(words()) }) });
  assertEquals(await resultsOf(module, { services }), ["[300]"]);
});

Deno.test("a real timer that is called off within its step is no wait", async () => {
  const module = job(({ facts }) => {
    clearTimeout(setTimeout(() => {}, 5));
    clearInterval(setInterval(() => {}, 5));
    facts.result = [];
  });
  assertEquals(await resultsOf(module, {}), ["[]"]);
});

Deno.test("an action's run may be rejected by a fault, by its resolver or by a reload", async () => {
  const module = job(
    async ({ services }) => {
      await services.ask();
      throw new Error("Declined");
    },
    {},
    [],
  );
  const report = await explore({
    module,
    services: () => ({ ask() {} }),
    actions: { submit: (s) => s.run({ type: "WORK" }) },
    always: anything,
    errorBoundary: { onError() {} },
    faults: ["fail", "reload"],
    depth: 3,
  });
  assertEquals([report.isExhaustive, report.uncovered], [true, ["done"]]);
});

Deno.test("an action's load may be rejected by a reset", async () => {
  const user = query((id: number, c: QueryContext<{ get(id: number): number }>) =>
    c.services.get(id)
  );
  const report = await explore({
    module: createModule("users", { schema: { facts: { user } } }),
    services: () => ({ get: (id: number) => id }),
    actions: { load: (s) => s.facts.user.load(1), reset: (s) => s.facts.user.reset() },
    always: anything,
    depth: 3,
  });
  assertEquals([report.isExhaustive, report.uncovered], [true, []]);
});

Deno.test("many ticks during one wait are no endless work", async () => {
  const module = job(({ facts, attempt }) => facts.result = attempt > 1 ? [] : JSON.parse(""), {
    retry: { attempts: 2, initialDelay: 30_000 },
  });
  assertEquals(await resultsOf(module, { tickMs: 10, depth: 1 }), ["[]"]);
});

Deno.test("a lost reply is no refusal, so a mutation's queries load again", async () => {
  type Context = QueryContext<{ count(): number; add(): void }>;
  const count = query((_: void, { services }: Context) => services.count());
  const add = mutation((_: void, { services }: Context) => services.add(), {
    invalidates: () => [count],
  });
  const { isExhaustive } = await explore({
    module: createModule("tally", {
      schema: { facts: { count, add } },
      derive: { shown: (facts) => facts.count.get() },
    }),
    services: () => {
      const added: number[] = [];
      return { added, count: () => added.length, add: () => added.push(1) };
    },
    setup: (s) => s.subscribe(["shown"], () => {}),
    given() {},
    actions: { add: (s) => s.facts.add.send() },
    settled: {
      isCurrent: (_, { derive: { shown }, services }) =>
        shown.error || shown.data === services.added.length,
    },
    faults: ["lostReply"],
    depth: 4,
  });
  assert(isExhaustive);
});
