// Most of this file is checked by the compiler: a line that must not compile says so.

import { assertEquals } from "@std/assert";
import { assertType, type IsExact } from "@std/testing/types";
import {
  createModule,
  createModuleFactory,
  createSystem,
  type Infer,
  type ModuleDef,
  type SingleModuleSystem,
  type System,
  t,
} from "@setpoint/core";
import * as v from "valibot";
import { z } from "zod";

interface Book {
  isbn: string;
  title: string;
}

const library = createModule("library", {
  schema: {
    facts: {
      isbn: t.string().nullable().default(null),
      book: t.object<Book>().nullable().default(null),
      shelf: t.array<Book>().default([]),
      order: t.enum("title", "isbn").default("title"),
    },
    derivations: { mood: t.string<"calm" | "busy">() },
    events: { look: { isbn: t.string(), note: t.string().optional() }, clear: {} },
    requirements: { FIND: { isbn: t.string(), order: t.enum("title", "isbn") }, TIDY: {} },
    services: { find: t.object<(isbn: string) => Promise<Book>>() },
  },
  derive: {
    mood: (facts) => facts.isbn ? "busy" : "calm",
    size: (facts) => facts.shelf.length,
    label(_, derive) {
      assertType<IsExact<typeof derive.mood, "calm" | "busy">>(true);
      return `${derive.size} books`;
    },
  },
  events: {
    look(facts, payload) {
      assertType<IsExact<typeof payload, { isbn: string; note?: string }>>(true);
      facts.isbn = payload.isbn;
    },
    clear: (facts) => facts.shelf = [],
    shelve: (facts, book: Book) => facts.shelf = [...facts.shelf, book],
  },
  constraints: {
    found: {
      when: (facts) => facts.isbn !== null && facts.book === null,
      require: (facts) => ({ type: "FIND", isbn: facts.isbn!, order: "isbn" }),
    },
    bound: {
      when: () => false,
      require: { type: "FIND", order: "title" },
      bind: (facts) => ({ isbn: facts.isbn }),
    },
    many: {
      when: () => false,
      require: (facts) => facts.shelf.map(({ isbn }) => ({ type: "FIND", isbn, order: "title" })),
    },
  },
  resolvers: {
    find: {
      requirement: "FIND",
      key: (req) => req.isbn,
      async resolve(req, { facts, services }) {
        assertType<IsExact<typeof req, { type: "FIND"; isbn: string; order: "title" | "isbn" }>>(
          true,
        );
        facts.book = await services.find(req.isbn);
      },
    },
    rest: {
      requirement: (req) => req.type !== "FIND",
      resolve(req) {
        assertType<IsExact<typeof req.type, "FIND" | "TIDY">>(true);
      },
    },
  },
  effects: {
    log: {
      run(facts, prev) {
        assertType<IsExact<typeof facts.book, Book | null>>(true);
        // @ts-expect-error: the first run has no `prev`.
        return () => prev.book;
      },
    },
  },
  hooks: { onStart: (system) => system.facts.shelf.length },
});
const services = { find: (isbn: string) => Promise.resolve({ isbn, title: "Emma" }) };

Deno.test("a system's facts, derivations and events are inferred from its module", () => {
  using system = createSystem({ module: library, services });
  assertType<IsExact<typeof system.facts.order, "title" | "isbn">>(true);
  assertType<IsExact<typeof system.derive.mood, "calm" | "busy">>(true);
  assertType<IsExact<typeof system.derive.size, number>>(true);
  assertType<IsExact<Parameters<typeof system.events.shelve>, [Book]>>(true);
  assertType<IsExact<Parameters<typeof system.events.clear>, []>>(true);
  const label = system.read("label");
  assertType<IsExact<typeof label, string>>(true);
  system.watch("book", (book) => assertType<IsExact<typeof book, Book | null>>(true));
  system.dispatch({ type: "look", isbn: "1" });
  assertEquals({ ...system.facts }, { isbn: "1", book: null, shelf: [], order: "title" });

  const any: System = system;
  const named: SingleModuleSystem<typeof library.schema> = system;
  const definition: ModuleDef<typeof library.schema> = library;
  assertEquals([any.read("isbn"), named.facts.isbn, definition.name], ["1", "1", "library"]);
});

Deno.test("a namespaced system is typed by namespace and by full key", () => {
  const reader = createModuleFactory({
    schema: { facts: { page: t.number().default(1) }, events: { turn: { by: t.number() } } },
    crossModuleDeps: { library: library.schema },
    derive: { title: ({ self, library }) => `${library.book?.title}, ${self.page}` },
    events: { turn: (facts, { by }) => facts.page += by },
  });
  using system = createSystem({
    modules: { library, ann: reader("ann") },
    services,
    initialFacts: { ann: { page: 2 } },
  });
  assertType<IsExact<typeof system.derive.ann.title, string>>(true);
  const page = system.read("ann.page");
  assertType<IsExact<typeof page, number>>(true);
  system.dispatch({ type: "ann.turn", by: 1 });
  const grown = system.registerModule("bo", reader("bo"));
  const any: System = grown;
  assertEquals([page, grown.facts.ann.page, grown.facts.bo.page, any.isRunning], [2, 3, 1, false]);
});

Deno.test("each field gives its type", () => {
  const fields = {
    count: t.number().nullable().min(0),
    pair: t.tuple(t.string(), t.number()),
    either: t.union(t.literal(1), t.string()),
    scores: t.record(t.number()),
    books: t.array(t.object<Book>()),
    point: t.object().shape({ x: t.number(), name: t.string().optional() }),
    email: z.email().default("a@example.com"),
    length: z.string().transform((text) => text.length),
    tags: t.array(v.string()),
  };
  type Types = { [K in keyof typeof fields]: Infer<typeof fields[K]> };
  assertType<
    IsExact<Types, {
      count: number | null;
      pair: [string, number];
      either: 1 | string;
      scores: Record<string, number>;
      books: Book[];
      point: { x: number; name?: string };
      email: string;
      length: string;
      tags: string[];
    }>
  >(true);
  assertEquals(fields.count.check(null), undefined);
});

export function mustNotCompile() {
  const system = createSystem({ module: library, services });
  // @ts-expect-error: no such fact
  system.facts.author;
  // @ts-expect-error: not one of the values
  system.facts.order = "author";
  // @ts-expect-error: derivations are read-only
  system.derive.size = 1;
  // @ts-expect-error: no such event
  system.events.burn();
  // @ts-expect-error: the payload is missing
  system.events.look();
  // @ts-expect-error: the payload is wrong
  system.dispatch({ type: "look", isbn: 1 });
  // @ts-expect-error: no such key
  system.read("author");
  // @ts-expect-error: a single module has no namespaces
  system.registerModule("more", library);
  // @ts-expect-error: the services are missing
  createSystem({ module: library });
  // @ts-expect-error: the services are missing
  createSystem({ modules: { library } });
  // @ts-expect-error: the initial fact is wrong
  createSystem({ module: library, services, initialFacts: { isbn: 1 } });
  // @ts-expect-error: no such namespace
  createSystem({ modules: { library }, services }).read("shop.isbn");
  // @ts-expect-error: strings have no minimum
  t.string().min(1);
  // @ts-expect-error: the default is wrong
  t.number().default("1");

  const { schema } = library;
  const derive = { mood: () => "calm" as const };
  createModule("m", {
    schema,
    // @ts-expect-error: not what was declared
    derive: { mood: () => "wild" },
  });
  createModule("m", {
    schema,
    derive: {
      ...derive,
      // @ts-expect-error: a derivation may not write
      writes: (facts) => facts.isbn = "1",
    },
  });
  createModule("m", {
    schema,
    derive,
    constraints: {
      // @ts-expect-error: no such type
      a: { when: () => true, require: { type: "LOSE" } },
      // @ts-expect-error: the payload is incomplete
      b: { when: () => true, require: (facts) => ({ type: "FIND", isbn: facts.isbn! }) },
    },
  });
  createModule("m", {
    schema,
    derive,
    // @ts-expect-error: no such type
    resolvers: { a: { requirement: "LOSE", resolve() {} } },
  });
  createModule("m", {
    schema,
    derive,
    // @ts-expect-error: no such field
    resolvers: { a: { requirement: "FIND", resolve: (req) => req.author } },
  });
}
