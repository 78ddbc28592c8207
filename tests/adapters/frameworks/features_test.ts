// The hooks that need a feature, against all five adapters.

import {
  createModule,
  createStore,
  t,
  withConstraints,
  withHistory,
  withInspection,
} from "@setpoint/core";
import * as react from "@setpoint/core/react";
import * as solid from "@setpoint/core/solid";
import * as svelte from "@setpoint/core/svelte";
import * as vue from "@setpoint/core/vue";
import { createElement } from "react";
import { renderToString } from "react-dom/server";
import { createRoot } from "solid-js";
import { effectScope } from "vue";
import { assertFails } from "../../support/harness.ts";
import type { Hooks } from "./contract.ts";
import { hooksOf } from "./lit.ts";

const module = createModule("counter", {
  schema: { facts: { count: t.number().default(0) } },
});

const NEEDS: [feature: string, use: (hooks: Hooks, store: unknown) => unknown][] = [
  ["withConstraints", (hooks, store) => hooks.useRequirementStatus(store, "LOAD")],
  ["withConstraints", (hooks, store) => hooks.useOptimisticUpdate(store, "SAVE")],
  ["withInspection", (hooks, store) => hooks.useInspect(store)],
  ["withInspection", (hooks, store) => hooks.useConstraintStatus(store)],
  ["withInspection", (hooks, store) => hooks.useExplain(store, "LOAD")],
  ["withHistory", (hooks, store) => hooks.useTimeTravel(store)],
];

/** Calls a hook of each adapter, in the least that it needs around it. */
const CALLERS: Record<string, (use: (hooks: Hooks) => unknown) => unknown> = {
  react: (use) => renderToString(createElement(() => (use(react as never), null))),
  vue: (use) => effectScope().run(() => use(vue as never)),
  svelte: (use) => use(svelte as never),
  solid: (use) => createRoot(() => use(solid as never)),
  lit(use) {
    const host = { addController() {}, requestUpdate() {} };
    return (use(hooksOf(host as never)) as { value: unknown }).value;
  },
};

for (const [framework, call] of Object.entries(CALLERS)) {
  Deno.test(`${framework}: a hook names the feature that its store lacks, and works with it`, () => {
    using bare = createStore({ module });
    using full = createStore({
      module: { ...module, resolvers: { load: { requirement: "LOAD", resolve() {} } } },
      features: [withConstraints, withInspection, withHistory],
    });
    for (const [feature, use] of NEEDS) {
      call((hooks) => use(hooks, full));
      assertFails(() => call((hooks) => use(hooks, bare)), "MISSING_FEATURE", feature);
    }
  });
}
