/** The store, and the page's hooks for what it has beside its queries. */
import { createStore, withEffects } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { useFact, useMutation, useQuery } from "@setpoint/core/react";
import { api, type Change } from "./api.ts";
import { inverse } from "./changes.ts";
import { issues, save, tracker } from "./module.ts";

const plugins = [persistencePlugin({ key: "tracker", exclude: ["feed", "undo"] })];
const features = [withEffects];
export const store = createStore({ module: tracker, services: { api }, plugins, features });
const { facts } = store;

export const useFilters = () => useFact(store, "filters");
export const setFilters = store.events.filter;
export const useDraft = () => useFact(store, "draft");
export const setDraft = (draft: string) => void (facts.draft = draft);
export const useFeed = () => useFact(store, "feed");

export function useIssueList() {
  const filters = useFilters();
  const debounceMs = filters.search ? 200 : 0;
  return useQuery(issues, filters, { keepPrevious: true, debounceMs });
}

export async function saveWithUndo(change: Change) {
  const saved = await facts.save.send(change);
  facts.undo = [...facts.undo, inverse(change, saved)];
}

export const useRowState = (id: string) =>
  useMutation(save).calls.findLast((call) => call.input.issue.id === id);

export function useUndo() {
  const last = useFact(store, "undo").at(-1);
  return last && (() => {
    facts.undo = facts.undo.slice(0, -1);
    return facts.save.send(last);
  });
}
