import type { ReactNode } from "react";
import { Hydrate } from "../library/client.tsx";
import { books } from "../library/module.ts";
import { preload } from "../library/server.ts";
import { BookList } from "../library/views.tsx";

export default async function Page(): Promise<ReactNode> {
  return (
    <Hydrate snapshot={await preload((store) => store.use(books).load())}>
      <BookList />
    </Hydrate>
  );
}
