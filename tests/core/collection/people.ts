import { collection, createModule, t } from "@setpoint/core";

export interface User {
  name: string;
}

/** Users by id, and an outbox whose runs take their own entry off it before they send it. */
export const people = createModule("people", {
  schema: {
    facts: {
      users: collection<number, User>(t.object<User>().shape({ name: t.string() })),
      outbox: collection<string, string>(),
    },
    services: { send: t.object<(id: string) => Promise<void>>().optional() },
  },
  derive: { all: (f) => f.users, first: (f) => f.users.get(1)?.name },
  events: {
    forget(facts, fails: boolean) {
      facts.users.clear();
      if (fails) throw new Error("refused");
    },
  },
  constraints: {
    sent: {
      when: (f) => f.outbox.size > 0,
      require: (f) => [...f.outbox.keys()].map((id) => ({ type: "SEND", id })),
    },
  },
  resolvers: {
    send: {
      requirement: "SEND",
      async resolve({ id }, { facts, services }) {
        facts.outbox.delete(id);
        await services.send?.(id);
      },
    },
  },
});

/** Users with ids from 1. */
export const usersOf = (...names: string[]): Map<number, User> =>
  new Map(names.map((name, i) => [i + 1, { name }]));

/** Users as `"1:Ada 2:Bo"`, in order. */
export const listed = (users: Iterable<[number, User]>): string =>
  [...users].map(([id, { name }]) => `${id}:${name}`).join(" ");
