/** Typed HTTP clients as the functions of queries and mutations, against a server on loopback. */

import { assertEquals, assertInstanceOf, assertRejects } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import { createTRPCClient, httpBatchLink, TRPCClientError } from "@trpc/client";
import { initTRPC, TRPCError } from "@trpc/server";
import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import createClient from "openapi-fetch";
import { createStore } from "@setpoint/core";
import { mutation, query } from "@setpoint/core/query";
import { harness } from "../../support/harness.ts";

type Post = { id: number; title: string };

function open(handler: (request: Request) => Response | Promise<Response>) {
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, handler);
  const { errorBoundary } = harness();
  const store = createStore({ errorBoundary, queries: { retry: { attempts: 1 } } });
  store.start();
  return {
    store,
    url: `http://127.0.0.1:${server.addr.port}`,
    async [Symbol.asyncDispose]() {
      store.destroy();
      await server.shutdown();
    },
  };
}

Deno.test("tRPC's procedures are functions of queries and mutations as they are", async () => {
  const posts = new Map([[1, { id: 1, title: "First" }]]);
  const { router, procedure } = initTRPC.create();
  const appRouter = router({
    post: router({
      byId: procedure.input((id) => id as number).query(({ input }): Post => {
        if (!posts.has(input)) throw new TRPCError({ code: "NOT_FOUND", message: "No such post" });
        return posts.get(input)!;
      }),
      save: procedure.input((post) => post as Post).mutation(({ input }) => {
        return posts.set(input.id, input).size;
      }),
    }),
  });
  await using app = open((req) => fetchRequestHandler({ endpoint: "", req, router: appRouter }));
  const trpc = createTRPCClient<typeof appRouter>({ links: [httpBatchLink({ url: app.url })] });

  const post = query(trpc.post.byId.query);
  const save = mutation(trpc.post.save.mutate, { invalidates: ({ id }) => [post.at(id)] });
  const first = await app.store.use(post).load(1);
  const count = await app.store.use(save).send({ id: 1, title: "Renamed" });
  assertType<IsExact<[typeof first, typeof count], [Post, number]>>(true);
  assertEquals([first.title, count], ["First", 1]);
  assertEquals((await app.store.use(post).load(1)).title, "Renamed");

  await assertRejects(() => app.store.use(post).load(2));
  const { error } = app.store.use(post).peek(2);
  assertInstanceOf(error, TRPCClientError);
  assertEquals(error.message, "No such post");
});

/** What openapi-typescript writes for one path. */
interface Paths {
  "/posts/{id}": {
    get: {
      parameters: { path: { id: number } };
      responses: {
        200: { content: { "application/json": Post } };
        404: { content: { "application/json": { code: string } } };
      };
    };
  };
}

Deno.test("a function over openapi-fetch may throw the error body, which is no Error", async () => {
  await using app = open(({ url }) =>
    url.endsWith("/1")
      ? Response.json({ id: 1, title: "First" })
      : Response.json({ code: "NO_POST" }, { status: 404 })
  );
  const client = createClient<Paths>({ baseUrl: app.url });
  const post = app.store.use(query(async (id: number, { signal }) => {
    const { data, error } = await client.GET("/posts/{id}", { params: { path: { id } }, signal });
    if (error) throw error;
    return data;
  }));

  const first = await post.load(1);
  assertType<IsExact<typeof first, Post>>(true);
  assertEquals(first.title, "First");
  await post.load(2).catch(() => {});
  const { error } = post.peek(2);
  assertEquals([error?.message, error?.cause], ['It failed with {"code":"NO_POST"}.', {
    code: "NO_POST",
  }]);
});
