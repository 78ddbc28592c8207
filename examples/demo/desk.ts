import { createModule, t } from "@setpoint/core";
import { CATALOG, type Sku } from "../checkout/api.ts";
import { cart } from "../checkout/cart.ts";
import { canUndo, type Checkout, edit, pay, undo } from "../checkout/checkout.ts";
import { payment } from "../checkout/payment.ts";

/**
 * What the panels show and do. Undo needs the system's history, which a worker's mirror lacks. As
 * an event and a derivation, it runs wherever the system does, and the panels need not know where.
 */
export function createDesk(checkout: () => Checkout) {
  return createModule("desk", {
    schema: {
      facts: {},
      events: { edit: { sku: t.string<Sku>(), count: t.number() }, undo: {}, pay: {} },
    },
    crossModuleDeps: { cart: cart.schema, payment: payment.schema },
    derive: {
      lines: ({ cart }) =>
        (Object.keys(CATALOG) as Sku[]).map((sku) => {
          const count = cart.items.get(sku) ?? 0;
          const left = cart.stock.get(sku);
          return { sku, ...CATALOG[sku], count, left, isShort: count > (left ?? Infinity) };
        }),
      /** The percentage off, or `null` while no code has been checked. */
      discount: ({ cart: { coupon, couponCode } }) =>
        couponCode !== "" && coupon.code === couponCode ? coupon.percent : null,
      isOrdered: ({ payment }) => payment.agreed !== null,
      canPay: () => checkout().derive.payment.due !== null,
      canUndo: () => canUndo(checkout()),
    },
    events: {
      edit: (_, { sku, count }) => edit(checkout(), sku, count),
      undo: () => undo(checkout()),
      pay: () => pay(checkout()),
    },
  });
}
