import { createModule, t } from "@setpoint/core";

/** An error with all that a structured clone drops. */
export class OutOfStock extends Error {
  override name = "OutOfStock";
  code = "E_STOCK";
}

/** A module that needs nothing from outside, so that any thread can run it. */
export const shop = createModule("shop", {
  schema: {
    facts: {
      count: t.number().min(0).default(0),
      item: t.string().default(""),
      price: t.number().default(0),
      pricedItem: t.string().default(""),
      extra: t.unknown(),
    },
    events: { add: { by: t.number() } },
    requirements: { PRICE: { item: t.string() } },
  },
  derive: { total: (facts) => facts.count * facts.price, doubled: (facts) => facts.count * 2 },
  events: {
    add: (facts, { by }) => void (facts.count += by),
    keep: (facts, payload: unknown) => void (facts.extra = payload),
    refuse(facts) {
      facts.count = 99;
      throw new OutOfStock("none left", { cause: new RangeError("shelf 4") });
    },
    crash: () =>
      void setTimeout(() => {
        throw new Error("out of order");
      }),
  },
  constraints: {
    priced: {
      when: (facts) => facts.item !== facts.pricedItem,
      require: (facts) => ({ type: "PRICE", item: facts.item }),
    },
  },
  resolvers: {
    price: {
      requirement: "PRICE",
      async resolve({ item }, { facts }) {
        await (item === "for ever" ? new Promise(() => {}) : undefined);
        if (item === "gone") {
          throw new OutOfStock("none left", { cause: new RangeError("shelf 4") });
        }
        facts.price = item.length;
        facts.pricedItem = item;
      },
    },
  },
});
