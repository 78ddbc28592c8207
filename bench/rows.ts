// The job "load each row that is wanted", on two collections and `each`.
import { collection, createModule, createSystem, each } from "@setpoint/core";
import { fetchUser, type User } from "./users.ts";

/** A started system that wants `size` rows. Their ids are negative, to leave the others free. */
export function rowsSystem(size: number, load: (id: number) => Promise<User> = fetchUser) {
  const module = createModule("rows", {
    schema: { facts: { wanted: collection<number, true>(), users: collection<number, User>() } },
    constraints: {
      loaded: each((f) => f.wanted, (id) => ({
        when: (f) => !f.users.has(id),
        require: { type: "LOAD", id },
      })),
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        async resolve({ id }, { facts }) {
          facts.users.set(id, await load(id));
        },
      },
    },
  });
  const system = createSystem({ module });
  for (let id = 1; id <= size; id++) system.facts.wanted.set(-id, true);
  system.start();
  return system;
}

/** Wants a row, waits until it is loaded, and drops it. */
export async function cycle(system: ReturnType<typeof rowsSystem>, id: number): Promise<void> {
  const { wanted, users } = system.facts;
  wanted.set(id, true);
  await system.settle();
  if (users.get(id)?.id !== id) throw new Error(`Row ${id} was not loaded`);
  wanted.delete(id);
  users.delete(id);
  await system.settle();
}
