import type { ReactNode } from "react";
import { Hydrate } from "../library/client.tsx";
import { preload } from "../library/server.ts";
import { BookList } from "../library/views.tsx";

export default async function Page(): Promise<ReactNode> {
  return (
    <Hydrate snapshot={await preload((facts) => facts.books.load())}>
      <BookList />
    </Hydrate>
  );
}
