/** Faults that keep a system from getting anywhere. */

import { createModule, t } from "@setpoint/core";
import type { Exhibit } from "./exhibit.ts";

export const starvedPoll: Exhibit = {
  name: "A starved poll",
  rule: "answersGetThrough",
  shortest: "timer() timer()",
  advice: /poll was cancelled by a timer in steps 1 and 2.*every: ms/,
  check: (explore, isFixed) =>
    explore({
      module: createModule("ticker", {
        schema: {
          facts: { round: t.number().default(0), answers: t.number().default(0) },
          services: { getPrice: t.object<() => Promise<void>>() },
        },
        events: { tick: (facts) => facts.round++ },
        constraints: {
          fresh: isFixed
            ? { when: () => true, require: { type: "POLL" }, every: 1000 }
            : { when: () => true, require: ({ round }) => ({ type: "POLL", round }) },
        },
        resolvers: {
          poll: {
            requirement: "POLL",
            async resolve(_, { facts, services }) {
              await services.getPrice();
              facts.answers++;
            },
          },
        },
      }),
      tickMs: 1000,
      services: () => ({
        served: 0,
        getPrice() {
          this.served++;
        },
      }),
      always: { answersGetThrough: ({ answers }, { services }) => services.served - answers < 3 },
    }),
};

/** A quantity has to be a multiple of 6 and at most 10, and each resolver minds only its own. */
function quantityModule(isFixed: boolean, wait: boolean) {
  return createModule("quantity", {
    schema: {
      facts: { count: t.number().default(0) },
      services: { save: t.object<(count: number) => Promise<number>>() },
    },
    constraints: {
      wholePacks: {
        when: ({ count }) => count % 6 !== 0,
        require: ({ count }) => ({ type: "SET", count: Math.ceil(count / 6) * 6 }),
      },
      inStock: {
        when: ({ count }) => count > 10,
        require: { type: "SET", count: isFixed ? 6 : 10 },
      },
    },
    resolvers: {
      set: {
        requirement: "SET",
        async resolve({ count }, { facts, services }) {
          facts.count = wait ? await services.save(count) : count;
        },
      },
    },
  });
}

const loopOf = (name: string, wait: boolean): Exhibit => ({
  name,
  rule: "noLoop",
  shortest: "askForEight",
  advice: /The system loops.*count.*one state satisfies them all/,
  check: (explore, isFixed) =>
    explore({
      module: quantityModule(isFixed, wait),
      services: () => ({ save: (count: number) => count }),
      actions: { askForTwo: (s) => s.facts.count = 2, askForEight: (s) => s.facts.count = 8 },
      settled: { canBeSold: ({ count }) => count % 6 === 0 && count <= 10 },
    }),
});

export const loop = loopOf("A loop", false);
export const loopOverNetwork = loopOf("A loop through a server", true);

export const heldLock: Exhibit = {
  name: "A lock that a failure leaves held",
  rule: "settles",
  shortest: "edit edit fail(upload)",
  advice: /cannot settle: UPLOAD.*deadlock/,
  check: (explore, isFixed) => {
    const locks = new WeakMap<object, Promise<void>>();
    return explore({
      module: createModule("uploads", {
        schema: {
          facts: { version: t.number().default(0) },
          services: { upload: t.object<(version: number) => Promise<void>>() },
        },
        constraints: {
          uploaded: {
            when: ({ version }) => version > 0,
            require: ({ version }) => ({ type: "UPLOAD", version }),
          },
        },
        resolvers: {
          upload: {
            requirement: "UPLOAD",
            async resolve({ version }, { services }) {
              const earlier = locks.get(services);
              let unlock!: () => void;
              locks.set(services, new Promise((resolve) => unlock = resolve));
              await earlier;
              try {
                await services.upload(version);
                unlock();
              } finally {
                if (isFixed) unlock();
              }
            },
          },
        },
      }),
      services: () => ({
        versions: [] as number[],
        upload(version: number) {
          this.versions.push(version);
        },
      }),
      actions: { edit: (s) => s.facts.version++ },
      always: {
        inOrder: (_, { services }) => services.versions.every((v, i, all) => !(all[i - 1] > v)),
      },
      faults: ["fail"],
    });
  },
};
