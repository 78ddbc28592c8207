import { createModule, t } from "@setpoint/core";
import { mutation, query, type QueryContext } from "@setpoint/core/query";

export interface Services {
  load(name: string): Promise<string[]>;
  post(token: string): Promise<void>;
}

export const list = query(
  (name: string, { services }: QueryContext<Services>) => services.load(name),
  {
    name: "list",
    retry: { attempts: 1 },
    staleMs: 0,
  },
);

export const add = mutation(
  (token: string, { services }: QueryContext<Services>) => services.post(token),
  {
    name: "add",
    optimistic: (token) => [list.patch("main", (tokens) => [...tokens, token])],
    invalidates: () => [list.at("main")],
    queue: () => "all",
  },
);

/** The module lists the query and the mutation, unless they stand alone. */
export function createApp(standsAlone: boolean, readView: () => string[] | undefined) {
  return createModule("app", {
    schema: { facts: { draft: t.string().default(""), ...standsAlone ? {} : { list, add } } },
    derive: { view: readView },
  });
}
