"use client";

import Link from "next/link";
import type { ReactNode } from "react";
import { useQuery, useSelector, useStore, useSuspenseQuery } from "@setpoint/core/react";
import type { Library } from "./client.tsx";
import { book, books } from "./module.ts";

export function StarCount(): ReactNode {
  const count = useSelector(useStore<Library>(), (state) => state.starred.length);
  return <output>{count} starred</output>;
}

function Star({ id }: { id: number }): ReactNode {
  const store = useStore<Library>();
  const isStarred = useSelector(store, (state) => state.starred.includes(id));
  return (
    <button type="button" onClick={() => store.events.toggleStar(id)}>
      {isStarred ? "Unstar" : "Star"}
    </button>
  );
}

export function BookList(): ReactNode {
  const { data, error, isFetching, refetch } = useQuery(books);
  return (
    <>
      <ul>
        {data?.map(({ id, title }) => (
          <li key={id}>
            <Link href={`/books/${id}`}>{title}</Link> <Star id={id} />
          </li>
        ))}
      </ul>
      <button type="button" disabled={isFetching} onClick={refetch}>Refresh</button>
      {error && <p role="alert">{error.message}</p>}
    </>
  );
}

export function BookPage({ id }: { id: number }): ReactNode {
  const { data } = useSuspenseQuery(book, id);
  if (!data) return <p>There is no such book.</p>;
  return (
    <article>
      <h1>{data.title}</h1>
      <p>By {data.author}</p>
      <Star id={id} />
    </article>
  );
}
