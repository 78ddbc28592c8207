// Ten times the requirements should take about ten times as long.
import { createModule, createSystem, t } from "@setpoint/core";

const jobs = createModule("jobs", {
  schema: {
    facts: { count: t.number(), finished: t.number().default(0) },
    requirements: { JOB: { id: t.number() } },
  },
  constraints: {
    all: {
      when: () => true,
      require: ({ count }) =>
        Array.from({ length: count }, (_, id) => ({ type: "JOB" as const, id })),
    },
  },
  resolvers: {
    job: {
      requirement: "JOB",
      concurrency: 8,
      async resolve(_, { facts }) {
        await Promise.resolve();
        facts.finished++;
      },
    },
  },
});

for (const count of [10_000, 100_000]) {
  const options = { group: "one constraint, concurrency 8", baseline: count === 10_000 };
  Deno.bench(`${count.toLocaleString("en")} requirements`, options, async () => {
    using system = createSystem({ module: jobs, initialFacts: { count } });
    system.start();
    await system.settle();
    if (system.facts.finished !== count) throw new Error(`Only ${system.facts.finished} finished`);
  });
}
