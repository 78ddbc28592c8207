import { createModule, t } from "@setpoint/core";
import { query, type QueryContext } from "@setpoint/core/query";

export interface Book {
  id: number;
  title: string;
  author: string;
}

/** Where books come from: the database on the server, and HTTP in the browser. */
export interface Shelf {
  list(signal?: AbortSignal): Promise<Book[]>;
  find(id: number, signal?: AbortSignal): Promise<Book | null>;
}

type Context = QueryContext<{ shelf: Shelf }>;

export const books = query(
  (_: void, { services, signal }: Context) => services.shelf.list(signal),
  { name: "books", staleMs: 60_000 },
);

export const book = query(
  (id: number, { services, signal }: Context) => services.shelf.find(id, signal),
  { name: "book", staleMs: 60_000 },
);

export const library = createModule("library", {
  schema: {
    facts: { starred: t.array<number>().default([]) },
    services: { shelf: t.object<Shelf>() },
  },
  events: {
    toggleStar(facts, id: number) {
      const others = facts.starred.filter((other) => other !== id);
      facts.starred = facts.starred.includes(id) ? others : [...others, id];
    },
  },
});
