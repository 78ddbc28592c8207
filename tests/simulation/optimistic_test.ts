// Optimistic updates beside runs that write the same facts, and others who add to them.

import { collection, createModule, createSystem, type InferFacts, t } from "@setpoint/core";
import { createOptimistic } from "../../core/observe/mod.ts";
import { check, flush, scenario } from "./kit/mod.ts";

const PLACES = ["list", "record", "row", "table"] as const;
type Place = typeof PLACES[number];

const schema = {
  facts: {
    jobs: t.array<{ id: number; places: Place[] }>().default([]),
    list: t.array<{ id: number }>().default([{ id: -1 }]),
    record: t.object<Record<number, true>>().default({ [-1]: true }),
    table: collection<number, number[]>(),
  },
};
type Facts = InferFacts<typeof schema>;

const module = createModule("m", {
  schema,
  init: (facts) => facts.table.set(-1, [-1]),
  constraints: {
    done: { when: () => true, require: (f) => f.jobs.map((job) => ({ type: "JOB", ...job })) },
  },
  resolvers: {
    job: {
      requirement: "JOB",
      resolve: ({ id, places }, { facts }) => (mark(facts, id, places), new Promise(() => {})),
    },
  },
});

function mark(facts: Facts, id: number, places: Place[]): void {
  for (const place of new Set(places)) {
    if (place === "list") facts.list = [...facts.list, { id }];
    if (place === "record") facts.record = { ...facts.record, [id]: true };
    if (place === "row") facts.table.set(-1, [...facts.table.get(-1)!, id]);
    if (place === "table") facts.table.set(id, []);
  }
}

function marksIn({ list, record, table }: Facts): Record<Place, number[]> {
  return {
    list: list.map(({ id }) => id),
    record: Object.keys(record).map(Number),
    row: table.get(-1)!,
    table: [...table.keys()],
  };
}

scenario({
  name: "optimistic",
  seeds: 300,
  generate: (random) => ({
    steps: random.list(2, 14, () => ({
      kind: random.pick(["edit", "edit", "run", "write", "refuse", "refuse", "cancel"] as const),
      places: random.list(1, 2, () => random.pick(PLACES)),
      target: random.int(0, 3),
    })),
  }),
  async play({ steps }, log) {
    using system = createSystem({ module });
    system.start();
    const { facts } = system;
    const edits: { id: number; rollback(): void }[] = [];
    /** Where each mark must be, and the marks that must be nowhere. */
    const kept = new Map<number, Place[]>();
    const refused = new Set<number>();

    for (const [id, { kind, places, target }] of steps.entries()) {
      if (kind === "edit") {
        const { mutate, rollback } = createOptimistic(() => system, []);
        mutate(() => mark(facts, id, places));
        edits.push({ id, rollback });
      }
      if (kind === "run") facts.jobs = [...facts.jobs, { id, places }];
      if (kind === "write") mark(facts, id, places);
      if (kind === "edit" || kind === "run" || kind === "write") kept.set(id, places);
      for (const edit of kind === "refuse" ? edits.splice(target % edits.length, 1) : []) {
        edit.rollback();
        kept.delete(edit.id);
        refused.add(edit.id);
      }
      if (kind === "cancel") {
        const job = facts.jobs[target % facts.jobs.length];
        facts.jobs = facts.jobs.filter((other) => other !== job);
        kept.delete(job?.id);
      }
      await flush();
      const marks = marksIn(facts);
      log?.(`${id} ${kind} ${places} ${target}: ${JSON.stringify(marks)}`);
      for (const place of PLACES) {
        check(
          !marks[place].some((id) => refused.has(id)),
          "a refused edit stays gone",
          () => place,
        );
        check(
          new Set(marks[place]).size === marks[place].length,
          "nothing is doubled",
          () => place,
        );
      }
      for (const [id, places] of kept) {
        const isThere = places.every((place) => marks[place].includes(id));
        check(isThere, "what was neither refused nor cancelled stays", () => `${id}`);
      }
    }

    if (steps.some(({ kind }) => kind === "write")) return;
    for (const { rollback } of edits) rollback();
    facts.jobs = [];
    await flush();
    const left = Object.values(marksIn(facts)).flat().filter((id) => id >= 0);
    check(left.length === 0, "C1: a cancelled run's writes do not come back", () => `${left}`);
  },
});
