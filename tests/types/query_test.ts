// This file is checked by the compiler: a line that must not compile says so.

import { assertEquals } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import { createModule, createStore, createSystem, t } from "@setpoint/core";
import * as lit from "@setpoint/core/lit";
import {
  apply,
  batchedQuery,
  invalidate,
  mutation,
  pagedQuery,
  query,
  type QueryContext,
} from "@setpoint/core/query";
import * as react from "@setpoint/core/react";
import * as solid from "@setpoint/core/solid";
import * as svelte from "@setpoint/core/svelte";
import * as vue from "@setpoint/core/vue";
import { get, writable } from "svelte/store";
import { ref } from "vue";

type Issue = { id: number; title: string };
type Api = { issue(id: number): Promise<Issue> };

const issue = query((id: number, { services }: QueryContext<{ api: Api }>) =>
  services.api.issue(id)
);
const count = query(() => 3);
const user = batchedQuery((ids: number[]) => ids.map((id) => id ? String(id) : new Error()));
const feed = pagedQuery(
  (_tag: string, cursor: number | undefined) => Promise.resolve({ after: cursor }),
  {
    next: (page) => page.after,
  },
);
const rename = mutation((edit: Issue) => Promise.resolve(edit.id), {
  optimistic: ({ id, title }) => [issue.patch(id, (it) => ({ ...it, title }))],
  invalidates: (_, id) => [count, issue.at(id)],
  queue: ({ id }) => id,
});
const tracker = createModule("tracker", {
  schema: { facts: { issue, count, user, feed, rename, openId: t.number().default(1) } },
  derive: { title: (f) => f.issue.get(f.openId).data?.title },
});

function _facts() {
  const { facts, derive } = createSystem({ module: tracker });
  assertType<IsExact<typeof derive.title, string | undefined>>(true);
  const loaded = [
    facts.count.load(),
    facts.user.load(1),
    facts.rename.send({ id: 1, title: "" }),
  ] as const;
  assertType<IsExact<typeof loaded, readonly [Promise<number>, Promise<string>, Promise<number>]>>(
    true,
  );
  const { data, hasMore } = facts.feed.get("all");
  assertType<
    IsExact<[typeof data, typeof hasMore], [{ after: number | undefined }[] | undefined, boolean]>
  >(true);
  // @ts-expect-error: the argument is a number.
  facts.issue.get("1");
  // @ts-expect-error: only a paged query has pages.
  facts.issue.more(1);
  // @ts-expect-error: a patch gives the query's data.
  issue.patch(1, (it) => it.title);
  // @ts-expect-error: an entry is no patch.
  mutation(() => {}, { optimistic: () => [issue.at(1)] });
}

function _hooks(host: lit.Host, maybeId: number | null) {
  const system = createSystem({ modules: { tracker } });
  type Maybe = Issue | undefined;
  const data = [
    react.useQuery(system, "tracker.issue", 1).data,
    react.useQuery(system, "tracker.issue", maybeId, { enabled: maybeId !== null }).data,
    vue.useQuery(system, "tracker.issue", ref(1)).data.value,
    solid.useQuery(system, "tracker.issue", () => 1).data(),
    get(svelte.useQuery(system, "tracker.issue", writable(1))).data,
    lit.createQuery(host, system, "tracker.issue", () => 1).value.data,
  ] as const;
  assertType<IsExact<typeof data, readonly [Maybe, Maybe, Maybe, Maybe, Maybe, Maybe]>>(true);
  const certain = react.useSuspenseQuery(system, "tracker.issue", 1).data;
  assertType<IsExact<typeof certain, Issue>>(true);
  const sends = [
    react.useMutation(system, "tracker.rename").send,
    vue.useMutation(system, "tracker.rename").send,
    solid.useMutation(system, "tracker.rename").send,
    svelte.useMutation(system, "tracker.rename").send,
    lit.createMutation(host, system, "tracker.rename").send,
  ];
  assertType<IsExact<typeof sends[number], (input: Issue) => Promise<number>>>(true);
  const stored = react.useFact(system, "tracker.issue").get(1)?.data;
  assertType<IsExact<typeof stored, Maybe>>(true);
  react.useQuery(system, "tracker.count");
  vue.useQuery(system, "tracker.count");
  react.useQuery(system, "tracker.feed", "all").more();
  // @ts-expect-error: the argument is missing.
  react.useQuery(system, "tracker.issue");
  // @ts-expect-error: it may be missing only beside `enabled`.
  react.useQuery(system, "tracker.issue", maybeId);
  // @ts-expect-error: this fact is no query.
  react.useQuery(system, "tracker.openId");
  // @ts-expect-error: this fact is no mutation.
  react.useMutation(system, "tracker.issue");
}

Deno.test("a definition holds no state, so systems of one module share nothing", () => {
  using a = createSystem({ module: tracker });
  using b = createSystem({ module: tracker });
  a.facts.issue.set(1, { id: 1, title: "Only here" });
  assertEquals([a.derive.title, b.derive.title], ["Only here", undefined]);
});

function _definitions() {
  const store = createStore({ queries: { staleMs: 0, everyMs: ({ error }) => !!error && 1000 } });
  const search = query((by: { team: string; page: number }) => [by.team], {
    everyMs: ({ data }) => data?.length ? false : 1000,
  });
  const save = mutation((edit: Issue) => Promise.resolve(edit.id), {
    updates: (edit, id) => [issue.patch(id, () => edit)],
    onSuccess(id, edit, { use }) {
      assertType<IsExact<[typeof id, typeof edit], [number, Issue]>>(true);
      use(issue).remove(id);
    },
  });
  const used = [
    store.use(search).load({ team: "a", page: 1 }),
    store.use(save).calls[0].input,
  ] as const;
  assertType<IsExact<typeof used, readonly [Promise<string[]>, Issue]>>(true);
  invalidate(store, [search.where({ team: "a" }), search.where(({ page }) => page > 1), count]);
  store.use(feed).more("all", "previous");
  // @ts-expect-error: the argument has no such field.
  search.where({ teams: "a" });
  // @ts-expect-error: an entry is no patch.
  apply(store, [issue.at(1)]);
  // @ts-expect-error: the argument is a number.
  store.use(issue).load("1");
}

/** A module whose functions use its facts has no type that refers to itself. */
function _context() {
  type Context = QueryContext<{ api: Api }, { token: string }>;
  const me = query((_: void, { facts }: Context) => facts.token.length);
  const loose = query((_: void, { facts }) => String(facts.token));
  const signIn = mutation((token: string, { facts }: Context) => void (facts.token = token), {
    onSuccess: (_result, _token, { facts }) => facts.token.length,
  });
  const module = createModule("auth", {
    schema: { facts: { me, loose, signIn, token: t.string().default("") } },
  });
  const { facts } = createStore({ module });
  const data = [facts.me.peek().data, facts.loose.peek().data] as const;
  assertType<IsExact<typeof data, readonly [number | undefined, string | undefined]>>(true);
}
