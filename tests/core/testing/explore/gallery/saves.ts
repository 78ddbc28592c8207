/** Faults in what a system does to the world. */

import { createModule, t } from "@setpoint/core";
import { mutation, query, type QueryContext } from "@setpoint/core/query";
import type { Explore, Fault } from "@setpoint/core/testing";
import type { Exhibit } from "./exhibit.ts";

/** A payment that may send its idempotency key, to a bank that charges once for each key. */
function checkPayment(explore: Explore, faults: Fault[], policy: object, sendsKey: boolean) {
  return explore({
    module: createModule("order", {
      schema: {
        facts: { isOrdered: t.boolean().default(false), receipt: t.number().optional() },
        services: { charge: t.object<(cents: number, key?: string) => Promise<number>>() },
      },
      constraints: { paid: { when: (f) => f.isOrdered && !f.receipt, require: { type: "PAY" } } },
      resolvers: {
        pay: {
          requirement: "PAY",
          ...policy,
          async resolve(_, { facts, services, idempotencyKey }) {
            facts.receipt = await services.charge(900, sendsKey ? idempotencyKey : undefined);
          },
        },
      },
    }),
    services: () => ({
      charges: [] as number[],
      keys: new Set<string>(),
      charge(cents: number, key?: string) {
        if (!key || !this.keys.has(key)) this.charges.push(cents);
        if (key) this.keys.add(key);
        return this.charges.length;
      },
    }),
    actions: { order: (s) => s.facts.isOrdered = true },
    always: { noDoubleCharge: (_, { services }) => services.charges.length <= 1 },
    faults,
  });
}

const retry = { attempts: 3 };

export const chargeAfterLostReply: Exhibit = {
  name: "A double charge after a lost reply",
  rule: "noDoubleCharge",
  shortest: "order effect(charge) lostReply(charge)",
  advice: /charge took effect twice.*After step 3.*idempotencyKey/,
  check: (explore, isFixed) =>
    checkPayment(explore, ["fail", "lostReply"], { cancel: "never", retry }, isFixed),
};

export const chargeAfterReload: Exhibit = {
  name: "A double charge after a reload",
  rule: "noDoubleCharge",
  shortest: "order reload()",
  advice: /charge took effect twice.*After step 2.*cancel: "never"/,
  check: (explore, isFixed) =>
    checkPayment(explore, ["reload"], isFixed ? { cancel: "never" } : {}, true),
};

export const chargeAfterTimeout: Exhibit = {
  name: "A double charge after a timeout",
  rule: "noDoubleCharge",
  shortest: "order timer()",
  advice: /charge took effect twice.*After step 2.*idempotencyKey/,
  check: (explore, isFixed) =>
    checkPayment(explore, [], { cancel: "never", retry, timeout: 5000 }, isFixed),
};

export const savesOutOfOrder: Exhibit = {
  name: "Saves out of order",
  rule: "serverIsCurrent",
  shortest: "typeA typeB effect(save#2)",
  advice: /save\("b"\) was called after save\("a"\), but took effect before it.*concurrency: 1/,
  check: (explore, isFixed) =>
    explore({
      module: createModule("draft", {
        schema: {
          facts: { text: t.string().default(""), saved: t.string().default("") },
          services: { save: t.object<(text: string) => Promise<void>>() },
        },
        constraints: {
          isSaved: {
            when: ({ text, saved }) => text !== saved,
            require: ({ text }) => ({ type: "SAVE", text }),
          },
        },
        resolvers: {
          save: {
            requirement: "SAVE",
            ...isFixed && { cancel: "never" as const, concurrency: 1 },
            async resolve({ text }, { facts, services }) {
              await services.save(text);
              facts.saved = text;
            },
          },
        },
      }),
      services: () => ({
        stored: "",
        save(text: string) {
          this.stored = text;
        },
      }),
      actions: { typeA: (s) => s.facts.text = "a", typeB: (s) => s.facts.text = "b" },
      settled: { serverIsCurrent: (facts, { services }) => services.stored === facts.text },
    }),
};

type Context = QueryContext<
  { getTitle(id: number): Promise<string>; setTitle(title: string): Promise<void> }
>;

/** A title that is a query, and a mutation that renames it. */
function checkTitle(explore: Explore, { invalidates = true, queues = true }) {
  const title = query((id: number, { services }: Context) => services.getTitle(id));
  const rename = mutation((to: string, { services }: Context) => services.setTitle(to), {
    invalidates: () => invalidates ? [title] : [],
    queue: () => queues ? "title" : undefined,
  });
  return explore({
    module: createModule("page", {
      schema: { facts: { title, rename, typed: t.string().default("Old") } },
      derive: { heading: (facts) => facts.title.get(1).data },
      events: { type: (facts, text: string) => void facts.rename.send(facts.typed = text) },
    }),
    services() {
      const server = { title: "Old" };
      return {
        server,
        getTitle: () => server.title,
        setTitle: (title: string) => void (server.title = title),
      };
    },
    setup: (s) => s.subscribe(["heading"], () => {}),
    given() {},
    actions: { typeA: (s) => s.events.type("A"), typeB: (s) => s.events.type("B") },
    settled: {
      lastWins: (facts, { services }) => services.server.title === facts.typed,
      isCurrent: (_, { derive, services }) => derive.heading === services.server.title,
    },
  });
}

export const staleQuery: Exhibit = {
  name: "A query that a mutation leaves stale",
  rule: "isCurrent",
  shortest: "typeA",
  advice: /title\[1\] was loaded before setTitle\("A"\) took effect in step 2.*invalidates/,
  check: (explore, isFixed) => checkTitle(explore, { invalidates: isFixed }),
};

export const mutationsOutOfOrder: Exhibit = {
  name: "Mutations out of order",
  rule: "lastWins",
  shortest: "typeA typeB effect(setTitle#2)",
  advice: /setTitle\("B"\) was called after setTitle\("A"\).*For a mutation, set its queue/,
  check: (explore, isFixed) => checkTitle(explore, { queues: isFixed }),
};
