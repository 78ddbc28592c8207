// This file is checked by the compiler: a line that must not compile says so.

import { assert, assertStringIncludes } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import {
  createModule,
  createStore,
  t,
  withConstraints,
  withHistory,
  withInspection,
} from "@setpoint/core";
import * as lit from "@setpoint/core/lit";
import { mutation, pagedQuery, query, type QueryDef } from "@setpoint/core/query";
import * as react from "@setpoint/core/react";
import * as solid from "@setpoint/core/solid";
import * as svelte from "@setpoint/core/svelte";
import * as vue from "@setpoint/core/vue";
import { get, writable } from "svelte/store";
import { ref } from "vue";
import { declarationsOf } from "./compile.ts";

type Issue = { id: number; title: string };

const issue = query((id: number): Issue => ({ id, title: "" }));
const count = query(() => 3);
const feed = pagedQuery((_: string, page: number = 0) => ({ page }), {
  next: ({ page }) => page + 1,
});
const rename = mutation((edit: Issue) => Promise.resolve(edit.id));

function _definitions(host: lit.Host & EventTarget, maybeId: number | null) {
  const data = [
    react.useQuery(issue, 1, { everyMs: (state) => state.data?.title ? false : 100 }).data,
    react.useQuery(issue, maybeId, { enabled: maybeId !== null }).data,
    vue.useQuery(issue, ref(1)).data.value,
    solid.useQuery(issue, () => 1, { everyMs: (state) => state.data?.id ?? false }).data(),
    get(svelte.useQuery(issue, writable(1))).data,
    lit.createQuery(host, issue, () => 1).value.data,
  ];
  assertType<IsExact<typeof data[number], Issue | undefined>>(true);
  const certain = react.useSuspenseQuery(issue, 1, { staleMs: 0 }).data;
  assertType<IsExact<typeof certain, Issue>>(true);
  const refetched = react.useQuery(count).refetch().then((state) => state.data);
  assertType<IsExact<typeof refetched, Promise<number | undefined>>>(true);
  const results = [
    react.useMutation(rename, { onSuccess: (id, edit) => id.toFixed() + edit.title }).data,
    vue.useMutation(rename).data.value,
    solid.useMutation(rename).data(),
    get(svelte.useMutation(rename)).data,
    lit.createMutation(host, rename).value.data,
  ];
  assertType<IsExact<typeof results[number], number | undefined>>(true);
  const { more, refetch } = react.useQuery(feed, "all");
  const _handlers: ((event: MouseEvent) => void)[] = [more, refetch];
  const _reloads: (() => Promise<void>)[] = [refetch, lit.createQuery(host, count).refetch];
  more("previous");
  // @ts-expect-error: the argument is a number.
  react.useQuery(issue, "1");
  // @ts-expect-error: the argument is missing.
  vue.useQuery(issue);
  // @ts-expect-error: it may be missing only beside `enabled`.
  react.useQuery(issue, maybeId);
  // @ts-expect-error: only a paged query has pages.
  react.useQuery(issue, 1).more();
  // @ts-expect-error: a mutation is no query.
  react.useQuery(rename);
  // @ts-expect-error: a query is no mutation.
  react.useMutation(issue);
  // @ts-expect-error: the input is an issue.
  react.useMutation(rename).send(1);
}

function _wrapped<Arg, Data>(definition: QueryDef<Arg, Data>, arg: Arg): Data | undefined {
  return react.useQuery(definition, arg).data;
}

function _features(host: lit.Host) {
  const module = createModule("counter", { schema: { facts: { count: t.number().default(0) } } });
  const bare = createStore({ module });
  const full = createStore({ module, features: [withConstraints, withInspection, withHistory] });
  const counts = [
    react.useFact(bare, "count"),
    react.useFact(react.useStore<typeof bare>(), "count"),
    vue.useFact(bare, "count").value,
    solid.useSelector(bare, (state) => state.count)(),
    get(svelte.useFact(bare, "count")),
    lit.createFact(host, bare, "count").value,
  ];
  assertType<IsExact<typeof counts, number[]>>(true);
  react.useOptimisticUpdate(bare);
  react.useOptimisticUpdate(full, "SAVE");
  react.useRequirementStatus(full, "LOAD");
  vue.useInspect(full);
  svelte.useTimeTravel(full);
  // @ts-expect-error: it needs withConstraints.
  react.useRequirementStatus(bare, "LOAD");
  // @ts-expect-error: it needs withConstraints.
  react.useSuspenseRequirement(bare, "LOAD");
  // @ts-expect-error: a requirement's type needs withConstraints.
  react.useOptimisticUpdate(bare, "SAVE");
  // @ts-expect-error: a requirement's type needs withConstraints.
  vue.useOptimisticUpdate(bare, "SAVE");
  // @ts-expect-error: it needs withInspection.
  vue.useInspect(bare);
  // @ts-expect-error: it needs withInspection.
  solid.useExplain(bare, "LOAD");
  // @ts-expect-error: it needs withInspection.
  lit.createConstraintStatus(host, bare);
  // @ts-expect-error: it needs withHistory.
  svelte.useTimeTravel(bare);
}

Deno.test("a wrong argument gives an error of a few lines", async () => {
  const message = await declarationsOf(`
    import { query } from "@setpoint/core/query";
    import { useQuery } from "@setpoint/core/react";
    useQuery(query((id: number) => ({ id })), "7");
  `).catch((error) => error.message);
  assertStringIncludes(message, "number");
  assert(message.split("\n").length <= 6, message);
});
