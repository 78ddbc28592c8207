/** The tracker's HTTP API, as a service: the module is given it, and a test can give another. */

export interface Issue {
  /** Made by the client, so that an issue can be edited before the server has heard of it. */
  id: string;
  /** Given by the server. */
  number: number | null;
  title: string;
  status: "open" | "closed";
  assignee: number;
}

export interface User {
  id: number;
  name: string;
}

export interface Filters {
  search: string;
  status: Issue["status"] | "all";
  page: number;
}

export interface Page {
  items: Issue[];
  total: number;
}

export interface Stats {
  open: number;
  closed: number;
}

export interface FeedEvent {
  id: number;
  issue: string;
  user: number;
  text: string;
}

export type Change =
  | { op: "create" | "remove"; issue: Issue }
  | { op: "edit"; issue: Issue; fields: Partial<Pick<Issue, "title" | "status" | "assignee">> };

export interface Api {
  list(filters: Filters, signal: AbortSignal): Promise<Page>;
  issue(id: string, signal: AbortSignal): Promise<Issue>;
  users(ids: number[], signal: AbortSignal): Promise<(User | Error)[]>;
  stats(signal: AbortSignal): Promise<Stats>;
  /** The server carries out a change once, however often it is sent under one key. */
  send(change: Change, key: string): Promise<Issue>;
  /** Gives the way to stop listening. */
  feed(listener: (event: FeedEvent) => void): () => void;
}

export const PAGE_SIZE = 8;

async function ask<T>(path: string, init: RequestInit): Promise<T> {
  const response = await fetch(`/api/${path}`, init);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const api: Api = {
  list: ({ search, status, page }, signal) =>
    ask(`issues?${new URLSearchParams({ search, status, page: `${page}` })}`, { signal }),
  issue: (id, signal) => ask(`issues/${encodeURIComponent(id)}`, { signal }),
  async users(ids, signal) {
    const users = await ask<(User | null)[]>(`users?ids=${ids}`, { signal });
    return users.map((user) => user ?? new Error("No such user."));
  },
  stats: (signal) => ask("stats", { signal }),
  send: (change, key) =>
    ask("changes", {
      method: "POST",
      headers: { "idempotency-key": key },
      body: JSON.stringify(change),
    }),
  feed(listener) {
    const source = new EventSource("/api/feed");
    source.onmessage = ({ data }) => listener(JSON.parse(data));
    return () => source.close();
  },
};
