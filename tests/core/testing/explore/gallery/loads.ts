/** Faults in what a system shows. */

import { collection, createModule, t } from "@setpoint/core";
import type { Exhibit } from "./exhibit.ts";
import { profile } from "./profile.ts";

export const flagRace: Exhibit = {
  name: "The race behind a loading flag",
  rule: "rightUser",
  shortest: "pickOne pickTwo",
  advice: /pickTwo had changed id in step 2.*give load cancel: "stale"/,
  check: (explore, isFixed) =>
    explore({
      module: profile(isFixed ? "stale" : undefined),
      services: () => ({ getUser: (id: number) => ({ id }) }),
      actions: { pickOne: (s) => s.events.pick(1), pickTwo: (s) => s.events.pick(2) },
      settled: { rightUser: (facts) => facts.user?.id === facts.id },
    }),
};

export const lostUpdate: Exhibit = {
  name: "A lost update",
  rule: "allPriced",
  shortest: "addTea addJam",
  advice:
    /price wrote prices in step 6, and overwrote what price had written in step 4.*read it after/,
  check: (explore, isFixed) =>
    explore({
      module: createModule("basket", {
        schema: {
          facts: {
            items: t.array<string>().default([]),
            prices: t.object<Record<string, number>>().default({}),
          },
          services: { priceOf: t.object<(item: string) => Promise<number>>() },
        },
        events: { add: (facts, item: string) => facts.items = [...facts.items, item] },
        constraints: {
          priced: {
            when: () => true,
            require: ({ items }) => items.map((item) => ({ type: "PRICE", item })),
          },
        },
        resolvers: {
          price: {
            requirement: "PRICE",
            async resolve({ item }, { facts, services }) {
              const before = facts.prices;
              const price = await services.priceOf(item);
              facts.prices = { ...isFixed ? facts.prices : before, [item]: price };
            },
          },
        },
      }),
      services: () => ({ priceOf: (item: string) => item.length }),
      actions: { addTea: (s) => s.events.add("tea"), addJam: (s) => s.events.add("jam") },
      settled: { allPriced: ({ items, prices }) => items.every((item) => item in prices) },
    }),
};

export const stuckSpinner: Exhibit = {
  name: "A stuck spinner",
  rule: "noSpinner",
  shortest: "open fail(getReport)",
  advice: /load set isBusy = true in step 1, and failed in step 2.*finally/,
  check: (explore, isFixed) =>
    explore({
      module: createModule("report", {
        schema: {
          facts: {
            isOpen: t.boolean().default(false),
            isBusy: t.boolean().default(false),
            text: t.string().optional(),
          },
          services: { getReport: t.object<() => Promise<string>>() },
        },
        constraints: { shown: { when: (f) => f.isOpen && !f.text, require: { type: "LOAD" } } },
        resolvers: {
          load: {
            requirement: "LOAD",
            async resolve(_, { facts, services }) {
              facts.isBusy = true;
              try {
                facts.text = await services.getReport();
                facts.isBusy = false;
              } finally {
                if (isFixed) facts.isBusy = false;
              }
            },
          },
        },
      }),
      services: () => ({ getReport: () => "All is well" }),
      actions: { open: (s) => s.facts.isOpen = true, close: (s) => s.facts.isOpen = false },
      settled: { noSpinner: (facts) => !facts.isBusy },
      faults: ["fail"],
    }),
};

export const afterLogout: Exhibit = {
  name: "Data from before a logout",
  rule: "ownMailOnly",
  shortest: "logIn logOut",
  advice: /logOut had changed user in step 2.*put user in the requirement/,
  check: (explore, isFixed) =>
    explore({
      module: createModule("inbox", {
        schema: {
          facts: {
            user: t.string().optional(),
            mail: t.array<string>().default([]),
            isStale: t.boolean().default(false),
          },
          services: { getMail: t.object<(user: string) => Promise<string[]>>() },
        },
        events: {
          setUser(facts, user?: string) {
            facts.user = user;
            facts.mail = [];
            facts.isStale = !!user;
          },
        },
        constraints: { fresh: { when: (facts) => facts.isStale, require: { type: "REFRESH" } } },
        resolvers: {
          refresh: {
            requirement: "REFRESH",
            cancel: isFixed ? "stale" : undefined,
            async resolve(_, { facts, services }) {
              facts.isStale = false;
              facts.mail = await services.getMail(facts.user!);
            },
          },
        },
      }),
      services: () => ({ getMail: (user: string) => [`Dear ${user}`] }),
      actions: { logIn: (s) => s.events.setUser("ada"), logOut: (s) => s.events.setUser() },
      always: { ownMailOnly: ({ user, mail }) => mail.every((text) => text === `Dear ${user}`) },
    }),
};

const rowsSchema = {
  facts: {
    open: t.array<string>().default([]),
    busyRecord: t.object<Record<string, boolean>>().default({}),
    busyRows: collection<string, boolean>(),
  },
  services: { getRow: t.object<(id: string) => Promise<void>>() },
};

export const sharedRecord: Exhibit = {
  name: "A cancelled row's flag in a shared record",
  rule: "noneBusy",
  shortest: "toggleA toggleB toggleA",
  advice: /load was cancelled in step 3, but its write to busyRecord.*collection/,
  check: (explore, isFixed) =>
    explore({
      module: createModule("rows", {
        schema: rowsSchema,
        events: {
          toggle(facts, id: string) {
            const others = facts.open.filter((other) => other !== id);
            facts.open = facts.open.includes(id) ? others : [...others, id];
          },
        },
        constraints: {
          loaded: { when: () => true, require: (f) => f.open.map((id) => ({ type: "LOAD", id })) },
        },
        resolvers: {
          load: {
            requirement: "LOAD",
            async resolve({ id }, { facts, services }) {
              const setBusy = (isBusy: boolean) =>
                isFixed
                  ? facts.busyRows.set(id, isBusy)
                  : facts.busyRecord = { ...facts.busyRecord, [id]: isBusy };
              setBusy(true);
              await services.getRow(id);
              setBusy(false);
            },
          },
        },
      }),
      services: () => ({ getRow() {} }),
      actions: { toggleA: (s) => s.events.toggle("a"), toggleB: (s) => s.events.toggle("b") },
      settled: {
        noneBusy: (f) => ![...Object.values(f.busyRecord), ...f.busyRows.values()].includes(true),
      },
    }),
};
