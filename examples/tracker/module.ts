/** All of the tracker's state. It knows nothing of React, and reaches the server through `api`. */
import { createModule, t } from "@setpoint/core";
import { batchedQuery, mutation, query, type QueryContext } from "@setpoint/core/query";
import type { Api, Change, FeedEvent, Filters } from "./api.ts";
import { changeIssue, changePage } from "./changes.ts";

type Context = QueryContext<{ api: Api }>;

const issues = query((by: Filters, c: Context) => c.services.api.list(by, c.signal));
const issue = query((id: string, c: Context) => c.services.api.issue(id, c.signal));
const user = batchedQuery((ids: number[], c: Context) => c.services.api.users(ids, c.signal), {
  staleMs: 60_000,
});
const stats = query((_: void, c: Context) => c.services.api.stats(c.signal), { everyMs: 2000 });

const save = mutation((it: Change, c: Context) => c.services.api.send(it, c.idempotencyKey), {
  optimistic: (change) => [
    issues.patchAll((page, filters) => changePage(page, change, filters)),
    issue.patch(change.issue.id, (it) => changeIssue(it, change)),
  ],
  invalidates: (change) => [issues, stats, issue.at(change.issue.id)],
  queue: (change) => change.issue.id,
});

export { issue, issues, save, stats, user };

export const tracker = createModule("tracker", {
  schema: {
    facts: {
      ...{ issues, issue, user, stats, save },
      filters: t.object<Filters>().default({ search: "", status: "all", page: 1 }),
      draft: t.string().default(""),
      feed: t.array<FeedEvent>().default([]),
      undo: t.array<Change>().default([]),
    },
    services: { api: t.object<Api>() },
  },
  events: {
    filter(facts, fields: Partial<Filters>) {
      facts.filters = { ...facts.filters, page: 1, ...fields };
    },
  },
  effects: {
    listen: {
      run: (facts, _, { services }) =>
        services.api.feed((event) => {
          facts.feed = [event, ...facts.feed].slice(0, 20);
          facts.issues.invalidate();
          facts.issue.invalidate(event.issue);
        }),
      deps: [],
    },
  },
});
