import type { ReactNode } from "react";
import { Hydrate } from "../../../library/client.tsx";
import { book } from "../../../library/module.ts";
import { preload } from "../../../library/server.ts";
import { BookPage } from "../../../library/views.tsx";

export default async function Page({ params }: PageProps<"/books/[id]">): Promise<ReactNode> {
  const id = Number((await params).id);
  return (
    <Hydrate snapshot={await preload((store) => store.use(book).load(id))}>
      <BookPage id={id} />
    </Hydrate>
  );
}
