import { type Clock, createSystem, type Plugin } from "@setpoint/core";
import type { Api, Sku } from "./api.ts";
import { auth } from "./auth.ts";
import { cart } from "./cart.ts";
import { payment } from "./payment.ts";

export const modules = { auth, cart, payment };

export function createCheckout(api: Api, options: { clock?: Clock; plugins?: Plugin[] } = {}) {
  return createSystem({ ...options, modules, services: { api }, debug: { timeTravel: true } });
}

export type Checkout = ReturnType<typeof createCheckout>;

const EDIT = "edit the cart";

/** Changes the cart, as one step that `undo` takes back. A cart that is ordered stays as it is. */
export function edit(checkout: Checkout, sku: Sku, count: number): void {
  if (checkout.facts.payment.agreed !== null) return;
  checkout.debug!.beginChangeset(EDIT);
  try {
    checkout.events.cart.add({ sku, count });
  } finally {
    checkout.debug!.endChangeset();
  }
}

/** The id of the snapshot before the last edit, if that can be undone. An order cannot. */
export function undoTarget({ debug, facts }: Checkout): number | undefined {
  if (facts.payment.agreed !== null) return;
  const past = debug!.snapshots.slice(0, debug!.currentIndex + 1);
  return past[past.findLastIndex(({ trigger }) => trigger === EDIT) - 1]?.id;
}

/** Takes back the last edit of the items. The account and the coupon stay as they are. */
export function undo(checkout: Checkout): void {
  const target = undoTarget(checkout);
  if (target === undefined) return;
  const { auth, cart } = checkout.facts;
  const session = { ...auth };
  const { couponCode, coupon } = cart;
  checkout.batch(() => {
    // Time travel moves every module.
    checkout.debug!.goTo(target);
    Object.assign(auth, session);
    Object.assign(cart, { couponCode, coupon });
  });
  // Time travel starts no work by itself, and the restored cart may lack its look-ups.
  checkout.retry();
}

/** Orders the cart at its present price. Does nothing while it cannot be paid for, or once it is. */
export function pay(checkout: Checkout): void {
  const amount = checkout.derive.payment.due;
  if (amount !== null) checkout.events.payment.pay({ amount });
}
