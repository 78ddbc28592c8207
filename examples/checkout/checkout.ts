import { type CommonOptions, createSystem } from "@setpoint/core";
import type { Api, Sku } from "./api.ts";
import { auth } from "./auth.ts";
import { cart } from "./cart.ts";
import { payment } from "./payment.ts";

export const modules = { auth, cart, payment };

/** Undo takes back edits of the items. The account and the coupon stay as they are. */
export const history = { include: ["cart.items"] };

export function createCheckout(api: Api, options: CommonOptions = {}) {
  return createSystem({ ...options, modules, services: { api }, history });
}

export type Checkout = ReturnType<typeof createCheckout>;

/** Changes the cart, as one step that `undo` takes back. A cart that is ordered stays as it is. */
export function edit(checkout: Checkout, sku: Sku, count: number): void {
  if (checkout.facts.payment.agreed !== null) return;
  checkout.history!.beginChangeset("edit the cart");
  try {
    checkout.events.cart.add({ sku, count });
  } finally {
    checkout.history!.endChangeset();
  }
}

/** Whether there is an edit to take back. An order cannot be. */
export function canUndo({ history, facts }: Checkout): boolean {
  return facts.payment.agreed === null && history!.currentIndex > 0;
}

export function undo(checkout: Checkout): void {
  if (canUndo(checkout)) checkout.history!.goBack();
}

/** Orders the cart at its present price. Does nothing while it cannot be paid for, or once it is. */
export function pay(checkout: Checkout): void {
  const amount = checkout.derive.payment.due;
  if (amount !== null) checkout.events.payment.pay({ amount });
}
