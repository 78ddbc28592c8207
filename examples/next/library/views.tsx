"use client";

import Link from "next/link";
import type { ReactNode } from "react";
import { useQuery, useSelector, useSuspenseQuery } from "@setpoint/core/react";
import { useLibrary } from "./client.tsx";

export function StarCount(): ReactNode {
  return <output>{useSelector(useLibrary(), (state) => state.starred.length)} starred</output>;
}

function Star({ id }: { id: number }): ReactNode {
  const system = useLibrary();
  const isStarred = useSelector(system, (state) => state.starred.includes(id));
  return (
    <button type="button" onClick={() => system.events.toggleStar(id)}>
      {isStarred ? "Unstar" : "Star"}
    </button>
  );
}

export function BookList(): ReactNode {
  const { data, error, isFetching, refetch } = useQuery(useLibrary(), "books");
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
  const { data: book } = useSuspenseQuery(useLibrary(), "book", id);
  if (!book) return <p>There is no such book.</p>;
  return (
    <article>
      <h1>{book.title}</h1>
      <p>By {book.author}</p>
      <Star id={id} />
    </article>
  );
}
