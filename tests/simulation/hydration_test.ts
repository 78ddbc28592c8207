// Whatever happens to a system in the browser, hydration shows what a server would have rendered.

import { collection, createModule, createSystem, type System, t } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { query } from "@setpoint/core/query";
import { valueKey } from "../../core/graph/mod.ts";
import { hydrateFrom, selectorSource } from "../../core/observe/mod.ts";
import { check, flush, ManualClock, type Random, scenario } from "./kit/mod.ts";

const module = createModule("page", {
  schema: {
    facts: {
      n: t.number().default(0),
      theme: t.number().default(0),
      rows: collection<number, number>(),
      name: query((id: number) => Promise.resolve(`loaded ${id}`)),
    },
  },
  derive: { sum: ({ n, rows }) => [...rows.values()].reduce((sum, row) => sum + row, n) },
  constraints: {
    filled: { when: (f) => !f.rows.has(f.n), require: ({ n }) => ({ type: "ROW", n }) },
  },
  resolvers: {
    row: { requirement: "ROW", resolve: async ({ n }, { facts }) => facts.rows.set(await n, 7) },
  },
});

/** What a server knows. An entry of the query is as old as its page. */
interface Page {
  n: number;
  rows: number[];
  names: number[];
}

type Step =
  | { do: "start" | "wait" | "write" | "row" | "delete" | "load" | "look"; n: number }
  | { do: "restore" | "navigate"; page: Page };

function pageOf(random: Random): Page {
  const some = () => [0, 1, 2].filter(() => random.chance(0.5));
  return { n: random.int(0, 2), rows: some(), names: some() };
}

const factsOf = ({ n, rows, names }: Page, updatedAt: number) => ({
  n,
  theme: 0,
  rows: new Map(rows.map((row) => [row, row + n])),
  name: new Map(names.map((id) => [id, { data: `sent at ${updatedAt}`, updatedAt }])),
});

// deno-lint-ignore no-explicit-any
const view = ({ n, theme, sum, rows, name }: any) =>
  valueKey([n, theme, sum, [...rows], [0, 1, 2].map((id) => name.peek(id).data)]);

scenario({
  name: "hydration",
  seeds: 300,
  generate: (random) => ({
    first: pageOf(random),
    steps: Array.from(
      { length: random.int(1, 14) },
      (): Step =>
        random.chance(0.25)
          ? { do: random.pick(["restore", "navigate"] as const), page: pageOf(random) }
          : {
            do: random.pick(["start", "wait", "write", "row", "delete", "load", "look"] as const),
            n: random.int(0, 2),
          },
    ),
  }),
  async play({ first, steps }, log) {
    const clock = new ManualClock();
    const storage = { getItem: () => '{"theme":1}', setItem() {} };
    const initialFacts = factsOf(first, 0) as never;
    const plugins = [persistencePlugin({ key: "page", include: ["theme"], storage })];
    using server = createSystem({ module, initialFacts, clock }) as unknown as System;
    using browser = createSystem({ module, initialFacts, clock, plugins });
    let pages = 0;
    let isRestored = false;

    function look(): void {
      const expected = selectorSource(server, view).get();
      const before = selectorSource(browser, view).get();
      const shown = selectorSource(browser, view).sent();
      check(shown === expected, "hydration shows what was sent", () => `${shown}, not ${expected}`);
      check(selectorSource(browser, view).get() === before, "hydrating changes nothing");
      check(isRestored || browser.facts.theme === 1, "a stored fact wins over a default");
    }

    for (const step of steps) {
      log?.(JSON.stringify(step));
      if ("page" in step) {
        const snapshot = { version: 1 as const, facts: factsOf(step.page, ++pages) };
        if (step.do === "navigate" || !browser.isRunning) server.restore(snapshot);
        if (step.do === "navigate") hydrateFrom(browser, snapshot);
        else browser.restore(snapshot), isRestored = true;
      } else if (step.do === "start") browser.start();
      else if (step.do === "wait") await flush();
      else if (step.do === "write") browser.facts.n = step.n;
      else if (step.do === "row") browser.facts.rows.set(step.n, 9);
      else if (step.do === "delete") browser.facts.rows.delete(step.n);
      else if (step.do === "load") browser.facts.name.load(step.n).catch(() => {});
      else look();
    }
    look();
  },
});
