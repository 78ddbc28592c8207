/** What a change does to what is shown, and what takes it back. Any data layer needs these. */
import type { Change, Filters, Issue, Page } from "./api.ts";

export function matches({ title, status }: Issue, filters: Filters): boolean {
  return title.toLowerCase().includes(filters.search.toLowerCase()) &&
    (filters.status === "all" || filters.status === status);
}

export function changeIssue(issue: Issue, change: Change): Issue {
  return change.op === "edit" && change.issue.id === issue.id
    ? { ...issue, ...change.fields }
    : issue;
}

export function changePage({ items, total }: Page, change: Change, filters: Filters): Page {
  if (change.op === "edit") return { items: items.map((it) => changeIssue(it, change)), total };
  const others = items.filter(({ id }) => id !== change.issue.id);
  const isAdded = change.op === "create" && filters.page === 1 && matches(change.issue, filters);
  const next = isAdded ? [change.issue, ...others] : change.op === "remove" ? others : items;
  return { items: next, total: total + next.length - items.length };
}

export function inverse(change: Change, saved: Issue): Change {
  if (change.op !== "edit") {
    return { op: change.op === "create" ? "remove" : "create", issue: saved };
  }
  const before = Object.entries(change.issue).filter(([name]) => name in change.fields);
  return { op: "edit", issue: saved, fields: Object.fromEntries(before) };
}
