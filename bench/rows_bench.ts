// One row should cost the same beside any number of others.
import { createSystem } from "@setpoint/core";
import { compare, type Subject } from "./measure.ts";
import { cycle, rowsSystem } from "./rows.ts";
import { type User, usersModule } from "./users.ts";

function mainCycle(): Subject {
  const system = createSystem({ module: usersModule() });
  system.start();
  return {
    step: (n) => (system.facts.id = n, system.settle()),
    done: (n) => system.facts.user?.id === n,
  };
}

const beside = (size: number, idOf = (n: number) => n) => (): Subject => {
  const system = rowsSystem(size);
  return { step: (n) => cycle(system, idOf(n)), done: () => system.facts.users.size === size };
};

const options = { times: 100, async: true };

compare("want, load and drop one row", options, {
  "The main cycle": mainCycle,
  "Beside 100 rows": beside(100),
});

compare("the same beside many", options, {
  "Beside 100": beside(100),
  "Beside 100,000": beside(100_000),
  "Beside 100,000, always the same key": beside(100_000, () => 1),
});

for (const size of [10_000, 100_000]) {
  const options = { group: "rows answered one by one", baseline: size === 10_000 };
  Deno.bench(`${size.toLocaleString("en")} rows`, options, async () => {
    const answers: (() => void)[] = [];
    const load = (id: number) => new Promise<User>((done) => answers.push(() => done({ id })));
    using system = rowsSystem(size, load);
    while (answers.length < size) await undefined;
    for (const answer of answers) {
      answer();
      // Long enough for its write, its pass and its end.
      for (let turn = 0; turn < 4; turn++) await undefined;
    }
    await system.settle();
    if (system.facts.users.size !== size) throw new Error("Not every row was loaded");
  });
}
