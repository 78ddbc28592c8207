import { collection, createModule, each, t } from "@setpoint/core";

export interface Item {
  name: string;
}

export const shop = createModule("shop", {
  schema: {
    facts: {
      count: t.number().default(0),
      other: t.number().default(0),
      useOther: t.boolean().default(false),
      items: t.object<Record<string, Item>>().default({}),
    },
  },
  derive: { double: (facts) => facts.count * 2, isBig: (facts) => facts.count > 9 },
  events: {
    add(facts) {
      facts.count++;
    },
  },
});

/** Loads the name for `id`, unless it has one. */
export const profile = createModule("profile", {
  schema: {
    facts: {
      id: t.number().default(0),
      name: t.string().nullable().default(null),
      text: t.string().default(""),
    },
    requirements: { LOAD: { id: t.number() } },
    services: { load: t.object<(id: number) => Promise<string>>() },
  },
  constraints: {
    named: {
      when: (facts) => facts.id > 0 && facts.name === null,
      require: (facts) => ({ type: "LOAD", id: facts.id }),
    },
  },
  resolvers: {
    load: {
      requirement: "LOAD",
      async resolve({ id }, { facts, services }) {
        facts.name = await services.load(id);
      },
    },
  },
});

/** Saves each job that is put in `jobs`, all at once. */
export const editor = createModule("editor", {
  schema: {
    facts: {
      doc: t.object<Record<string, unknown>>().default({}),
      list: t.array<{ id: string; done?: boolean }>().default([]),
      likes: t.number().default(0),
      jobs: t.array<string>().default([]),
    },
    requirements: { SAVE: { job: t.string() } },
    services: { save: t.object<(job: string) => Promise<unknown>>() },
  },
  events: {
    save(facts, job: string) {
      facts.jobs = [...facts.jobs, job];
    },
  },
  constraints: {
    saved: {
      when: (facts) => facts.jobs.length > 0,
      require: (facts) => facts.jobs.map((job) => ({ type: "SAVE" as const, job })),
    },
  },
  resolvers: {
    save: { requirement: "SAVE", resolve: ({ job }, { services }) => services.save(job) },
  },
});

/** A service whose calls end when a test says so. */
export function gate<Key, Result = void>() {
  const calls: Key[] = [];
  const open = new Map<Key, PromiseWithResolvers<Result>>();
  return {
    calls,
    call(key: Key): Promise<Result> {
      calls.push(key);
      open.set(key, Promise.withResolvers());
      return open.get(key)!.promise;
    },
    resolve: (key: Key, result: Result) => open.get(key)!.resolve(result),
    reject: (key: Key, error: unknown) => open.get(key)!.reject(error),
  };
}

/** Every order of some items. */
export function ordersOf<T>(items: T[]): T[][] {
  if (items.length < 2) return [items];
  return items.flatMap((item, i) => ordersOf(items.toSpliced(i, 1)).map((rest) => [item, ...rest]));
}

/** Loads a name for each id. */
export const people = createModule("people", {
  schema: {
    facts: { ids: t.array<string>().default([]), names: collection<string, string>() },
    services: { load: t.object<(id: string) => Promise<string>>() },
  },
  constraints: {
    named: each((facts) => facts.ids, (id) => ({
      when: (facts) => !facts.names.has(id),
      require: { type: "LOAD", id },
    })),
  },
  resolvers: {
    load: {
      requirement: "LOAD",
      resolve: async ({ id }, { facts, services }) => facts.names.set(id, await services.load(id)),
    },
  },
});
