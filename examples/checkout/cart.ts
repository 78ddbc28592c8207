import { collection, createModule, t } from "@setpoint/core";
import { type Api, CATALOG, type Sku } from "./api.ts";

export interface CartFacts {
  items: ReadonlyMap<Sku, number>;
  stock: ReadonlyMap<Sku, number>;
  couponCode: string;
  coupon: { code: string; percent: number };
}

/** What the cart costs, in cents. A coupon counts only while it is the one that is typed in. */
export function totalOf({ items, coupon, couponCode }: Readonly<CartFacts>): number {
  const sum = [...items].reduce((sum, [sku, count]) => sum + CATALOG[sku].price * count, 0);
  return Math.round(sum * (1 - (coupon.code === couponCode ? coupon.percent : 0) / 100));
}

/** Whether everything is known to be in stock, and the price is final. */
export function isReady({ items, stock, coupon, couponCode }: Readonly<CartFacts>): boolean {
  return items.size > 0 && [...items].every(([sku, count]) => count <= (stock.get(sku) ?? 0)) &&
    (couponCode === "" || coupon.code === couponCode);
}

export const cart = createModule("cart", {
  schema: {
    facts: {
      items: collection<Sku, number>(),
      stock: collection<Sku, number>(),
      couponCode: t.string().default(""),
      coupon: t.object<CartFacts["coupon"]>().default({ code: "", percent: 0 }),
    },
    events: {
      add: { sku: t.enum("kettle", "grinder", "filters"), count: t.number() },
      typeCoupon: { code: t.string() },
    },
    requirements: { CHECK_STOCK: { sku: t.string<Sku>() }, CHECK_COUPON: { code: t.string() } },
    services: { api: t.object<Api>().nonNull() },
  },
  derive: {
    total: (facts) => totalOf(facts),
    isReady: (facts) => isReady(facts),
  },
  events: {
    add({ items }, { sku, count }) {
      items.set(sku, (items.get(sku) ?? 0) + count);
      if (items.get(sku)! <= 0) items.delete(sku);
    },
    typeCoupon(facts, { code }) {
      facts.couponCode = code;
    },
  },
  constraints: {
    stockKnown: {
      when: () => true,
      require: (facts) =>
        [...facts.items.keys()].filter((sku) => !facts.stock.has(sku))
          .map((sku) => ({ type: "CHECK_STOCK", sku })),
    },
    couponChecked: {
      when: (facts) => facts.couponCode !== "" && facts.coupon.code !== facts.couponCode,
      require: (facts) => ({ type: "CHECK_COUPON", code: facts.couponCode }),
      debounce: 300,
    },
  },
  resolvers: {
    checkStock: {
      requirement: "CHECK_STOCK",
      batch: { enabled: true, windowMs: 50 },
      async resolveBatch(requirements, { facts, services, signal }) {
        const found = await services.api.stock(requirements.map(({ sku }) => sku), signal);
        for (const { sku } of requirements) facts.stock.set(sku, found[sku] ?? 0);
      },
    },
    checkCoupon: {
      requirement: "CHECK_COUPON",
      async resolve({ code }, { facts, services, signal }) {
        facts.coupon = { code, percent: await services.api.coupon(code, signal) };
      },
    },
  },
});
