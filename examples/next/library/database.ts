import type { Book, Shelf } from "./module.ts";

const BOOKS: Book[] = [
  { id: 1, title: "Frankenstein", author: "Mary Shelley" },
  { id: 2, title: "Middlemarch", author: "George Eliot" },
  { id: 3, title: "Moby-Dick", author: "Herman Melville" },
];

/** Slow enough for the layout to hydrate before the page has streamed in. */
const slowly = <Value>(value: Value): Promise<Value> =>
  new Promise((resolve) => setTimeout(resolve, 400, value));

export const database: Shelf = {
  list: () => slowly(BOOKS),
  find: (id) => slowly(BOOKS.find((book) => book.id === id) ?? null),
};
