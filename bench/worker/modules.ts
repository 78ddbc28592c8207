import { createModule, t } from "@setpoint/core";

export const BURN_MS = 200;

/** Each change of `n` costs {@linkcode BURN_MS} of whichever thread reads `answer`. */
export const heavy = createModule("heavy", {
  schema: { facts: { n: t.number().default(0) } },
  derive: {
    answer({ n }) {
      for (const end = performance.now() + BURN_MS; performance.now() < end;);
      return n * 2;
    },
  },
});

export const counter = createModule("counter", {
  schema: { facts: { count: t.number().default(0) }, events: { add: { by: t.number() } } },
  events: { add: (facts, { by }) => void (facts.count += by) },
});
