import { createModule, type ResolverOptions, t } from "@setpoint/core";

const schema = {
  facts: { city: t.string().default(""), sky: t.string().nullable().default(null) },
  events: { visit: { city: t.string() } },
  requirements: { FORECAST: { city: t.string() } },
};

/** A module that wants a forecast for its city. Its real resolver says "real". */
export function weather(policies: ResolverOptions<typeof schema, unknown> = {}) {
  return createModule("weather", {
    schema,
    events: { visit: (facts, { city }) => Object.assign(facts, { city, sky: null }) },
    constraints: {
      known: {
        when: (facts) => facts.city !== "" && facts.sky === null,
        require: (facts) => ({ type: "FORECAST", city: facts.city }),
      },
    },
    resolvers: {
      forecast: {
        requirement: "FORECAST",
        resolve: (_, { facts }) => facts.sky = "real",
        ...policies,
      },
    },
  });
}

export const initialFacts = { city: "Oslo" };
