import { createModule, t } from "@setpoint/core";
import { type Api, CATALOG, type Sku } from "./api.ts";

type BySku = Partial<Record<Sku, number>>;

export interface CartFacts {
  items: BySku;
  stock: BySku;
  couponCode: string;
  coupon: { code: string; percent: number };
}

const skusIn = (items: BySku) => Object.keys(items) as Sku[];

/** What the cart costs, in cents. A coupon counts only while it is the one that is typed in. */
export function totalOf({ items, coupon, couponCode }: Readonly<CartFacts>): number {
  const sum = skusIn(items).reduce((sum, sku) => sum + CATALOG[sku].price * items[sku]!, 0);
  return Math.round(sum * (1 - (coupon.code === couponCode ? coupon.percent : 0) / 100));
}

/** Whether everything is known to be in stock, and the price is final. */
export function isReady({ items, stock, coupon, couponCode }: Readonly<CartFacts>): boolean {
  const skus = skusIn(items);
  return skus.length > 0 && skus.every((sku) => items[sku]! <= (stock[sku] ?? 0)) &&
    (couponCode === "" || coupon.code === couponCode);
}

export const cart = createModule("cart", {
  schema: {
    facts: {
      items: t.object<BySku>().default({}),
      stock: t.object<BySku>().default({}),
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
    add(facts, { sku, count }) {
      const { [sku]: had = 0, ...others } = facts.items;
      facts.items = had + count > 0 ? { ...facts.items, [sku]: had + count } : others;
    },
    typeCoupon(facts, { code }) {
      facts.couponCode = code;
    },
  },
  constraints: {
    stockKnown: {
      when: () => true,
      require: (facts) =>
        skusIn(facts.items).filter((sku) => !(sku in facts.stock))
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
        facts.stock = { ...facts.stock, ...found };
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
