// What a server pays to give each request a system of its own.
import { createActor, waitFor } from "xstate";
import { createSystem } from "@setpoint/core";
import type { Subject } from "../../measure.ts";
import type { Group } from "../group.ts";
import { usersMachine, usersModule } from "../../users.ts";

const users = usersModule();

/** `serve` handles one request, and gives the id of the user that it loaded. */
const serving = (serve: (id: number) => Promise<number | undefined>) => (): Subject => {
  let loaded: number | undefined;
  return { step: async (n) => loaded = await serve(n), done: (n) => loaded === n };
};

export const lifecycle: Group = {
  times: 100,
  isAsync: true,
  subjects: {
    "XState actor": serving(async (id) => {
      const actor = createActor(usersMachine).start();
      actor.send({ type: "select", id });
      const { context } = await waitFor(actor, (state) => state.matches("idle"));
      actor.stop();
      return context.user?.id;
    }),
    "Setpoint": serving(async (id) => {
      const system = createSystem({ module: users, initialFacts: { id } });
      system.start();
      await system.settle();
      const { user } = system.facts;
      system.destroy();
      return user?.id;
    }),
    "Setpoint, namespaced": serving(async (id) => {
      const system = createSystem({ modules: { users }, initialFacts: { users: { id } } });
      system.start();
      await system.settle();
      const { user } = system.facts.users;
      system.destroy();
      return user?.id;
    }),
  },
};
