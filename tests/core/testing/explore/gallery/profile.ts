import { createModule, t } from "@setpoint/core";

/** Loads the user with the chosen id, behind a `loading` flag. */
export function profile(cancel?: "stale") {
  return createModule("profile", {
    schema: {
      facts: {
        id: t.number().optional(),
        user: t.object<{ id: number }>().optional(),
        loading: t.boolean().default(false),
      },
      services: { getUser: t.object<(id: number) => Promise<{ id: number }>>() },
    },
    events: {
      pick(facts, id: number) {
        facts.id = id;
        facts.user = undefined;
      },
    },
    constraints: {
      loaded: {
        when: ({ id, user, loading }) => id !== undefined && !user && !loading,
        require: { type: "LOAD" },
      },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        cancel,
        async resolve(_, { facts, services }) {
          facts.loading = true;
          facts.user = await services.getUser(facts.id!);
          facts.loading = false;
        },
      },
    },
  });
}
