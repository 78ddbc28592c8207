/** The running system, and the hooks that the page is written with. */
import { createSystem } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { useFact, useMutation, useQuery } from "@setpoint/core/react";
import { api, type Change } from "./api.ts";
import { inverse } from "./changes.ts";
import { tracker } from "./module.ts";

const plugins = [persistencePlugin({ key: "tracker", exclude: ["feed", "undo"] })];
export const system = createSystem({ module: tracker, services: { api }, plugins });
const { facts } = system;

export const useFilters = () => useFact(system, "filters");
export const setFilters = system.events.filter;
export const useDraft = () => useFact(system, "draft");
export const setDraft = (draft: string) => void (facts.draft = draft);
export const useFeed = () => useFact(system, "feed");
export const useIssue = (id: string) => useQuery(system, "issue", id);
export const useUser = (id: number) => useQuery(system, "user", id);
export const useStats = () => useQuery(system, "stats");

export function useIssueList() {
  const filters = useFilters();
  const debounceMs = filters.search ? 200 : 0;
  return useQuery(system, "issues", filters, { keepPrevious: true, debounceMs });
}

export async function save(change: Change) {
  const saved = await facts.save.send(change);
  facts.undo = [...facts.undo, inverse(change, saved)];
  return saved;
}

export const useChanges = () => useMutation(system, "save");
export const useRowState = (id: string) =>
  useChanges().calls.findLast((call) => call.input.issue.id === id);

export function useUndo() {
  const last = useFact(system, "undo").at(-1);
  return last && (() => {
    facts.undo = facts.undo.slice(0, -1);
    return facts.save.send(last);
  });
}
