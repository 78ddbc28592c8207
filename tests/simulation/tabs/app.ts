import { createModule, t } from "@setpoint/core";
import { mutation, query, type QueryContext } from "@setpoint/core/query";

export interface Services {
  load(name: string): Promise<string[]>;
  post(token: string): Promise<void>;
}

const list = query((name: string, { services }: QueryContext<Services>) => services.load(name), {
  retry: { attempts: 1 },
  staleMs: 0,
});

const add = mutation(
  (token: string, { services }: QueryContext<Services>) => services.post(token),
  {
    optimistic: (token) => [list.patch("main", (tokens) => [...tokens, token])],
    invalidates: () => [list.at("main")],
    queue: () => "all",
  },
);

export const app = createModule("app", {
  schema: { facts: { list, add, draft: t.string().default("") } },
  derive: { view: (facts) => facts.list.get("main").data },
});
