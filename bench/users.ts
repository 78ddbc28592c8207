// The same small job, "load the selected user", for Setpoint and for XState.
import { assign, fromPromise, setup } from "xstate";
import { createModule, t } from "@setpoint/core";

export interface User {
  id: number;
}

export const fetchUser = (id: number): Promise<User> => Promise.resolve({ id });

/** The job, beside `unrelated` constraints that each follow a fact of their own. */
export function usersModule(unrelated = 0) {
  const keys = Array.from({ length: unrelated }, (_, i) => `level${i}`);
  const each = (make: (key: string) => object): object =>
    Object.fromEntries(keys.map((key) => [key, make(key)]));
  return createModule("users", {
    schema: {
      facts: {
        ...each(() => t.number().default(0)),
        id: t.number().default(0),
        user: t.object<User>().nullable().default(null),
      },
      requirements: { LOAD: { id: t.number() } },
    },
    constraints: {
      ...each((key) => ({
        when: (facts: Record<string, number>) => facts[key] > 0,
        require: { type: "LOAD", id: 0 },
      })),
      needsUser: {
        when: (facts) => facts.id > 0 && facts.user?.id !== facts.id,
        require: (facts) => ({ type: "LOAD", id: facts.id }),
      },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        async resolve({ id }, { facts }) {
          facts.user = await fetchUser(id);
        },
      },
    },
  });
}

export const usersMachine = setup({
  types: {} as {
    context: { id: number; user: User | null };
    events: { type: "select"; id: number };
  },
  actors: { load: fromPromise(({ input }: { input: number }) => fetchUser(input)) },
}).createMachine({
  context: { id: 0, user: null },
  initial: "idle",
  states: {
    idle: {
      on: { select: { target: "loading", actions: assign({ id: ({ event }) => event.id }) } },
    },
    loading: {
      invoke: {
        src: "load",
        input: ({ context }) => context.id,
        onDone: { target: "idle", actions: assign({ user: ({ event }) => event.output }) },
      },
    },
  },
});
