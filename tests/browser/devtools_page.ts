/** The systems that devtools_test.ts looks at, picked by the page's query. */
import { collection, createModule, createStore, createSystem, t } from "@setpoint/core";
import { devtoolsPlugin } from "@setpoint/core/plugins";
import { mutation, query as defineQuery } from "@setpoint/core/query";
import { createApi } from "../../examples/checkout/api.ts";
import { createCheckout } from "../../examples/checkout/checkout.ts";

const MARKUP = '<b id="bold">x</b>';

function many<T>(count: number, prefix: string, make: (i: number) => T): Record<string, T> {
  return Object.fromEntries(Array.from({ length: count }, (_, i) => [prefix + i, make(i)]));
}

const systems: Record<string, (panel: boolean | "closed") => { start(): void }> = {
  checkout: (panel) =>
    createCheckout(createApi("/api"), {
      debug: { timeTravel: true },
      plugins: [devtoolsPlugin({ name: "checkout", panel })],
    }),

  markup(panel) {
    const cycle: Record<string, unknown> = { text: MARKUP };
    cycle.self = cycle;
    const module = createModule(MARKUP, {
      schema: {
        facts: { [MARKUP]: t.string().default(MARKUP), odd: t.unknown().default(() => cycle) },
      },
      constraints: {
        [MARKUP]: { when: (facts) => !!facts[MARKUP], require: { type: MARKUP, text: MARKUP } },
      },
      resolvers: {
        [MARKUP]: { requirement: MARKUP, resolve: () => Promise.reject(new Error(MARKUP)) },
      },
    });
    const plugins = [devtoolsPlugin({ panel })];
    return createSystem({ module, plugins, errorBoundary: { onError() {} } });
  },

  store(panel) {
    const module = createModule("prefs", {
      schema: { facts: { size: t.number().default(12) } },
      derive: { isLarge: (facts) => facts.size > 16 },
    });
    return createStore({ module, plugins: [devtoolsPlugin({ panel })] });
  },

  table(panel) {
    const module = createModule("table", {
      schema: { facts: { users: collection<number, string>() } },
      init: (facts) => facts.users.replace(Array.from({ length: 10_000 }, (_, i) => [i, `u${i}`])),
      derive: { first: (facts) => facts.users.get(0) },
    });
    return createSystem({ module, plugins: [devtoolsPlugin({ panel })] });
  },

  queries(panel) {
    const user = defineQuery(
      (id: number | string) => id ? { id } : Promise.reject(new Error("gone")),
      { retry: { attempts: 1 } },
    );
    const save = mutation((_: string) => Promise.reject(new Error(MARKUP)));
    const module = createModule("queries", {
      schema: { facts: { user, save } },
      derive: {
        both: (facts) => [facts.user.get(1), facts.user.get(0)],
        idle: (facts) => facts.user.get(2),
      },
      effects: {
        one: { run: (facts) => void facts.user.get(1) },
        both: { run() {}, deps: ["both"] },
      },
    });
    return createSystem({
      module,
      plugins: [devtoolsPlugin({ panel })],
      errorBoundary: { onError() {} },
    });
  },

  large(panel) {
    const module = createModule("large", {
      schema: { facts: many(5000, "fact", () => t.number().default(0)) },
      constraints: many(1000, "rule", (i) => ({
        when: (facts: Record<string, number>) => facts[`fact${i}`] > 0,
        require: { type: `WORK${i}` },
      })),
      resolvers: many(1000, "worker", (i) => ({
        requirement: `WORK${i}`,
        resolve: () => i === 999 ? new Promise<void>(() => {}) : undefined,
      })),
    });
    return createSystem({ module, plugins: [devtoolsPlugin({ panel })] });
  },
};

const query = new URLSearchParams(location.search);
const panel = query.get("panel");
systems[query.get("system")!](panel === "closed" ? panel : panel !== "none").start();
