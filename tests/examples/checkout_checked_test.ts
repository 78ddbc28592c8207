import { assertEquals } from "@std/assert";
import { explore } from "@setpoint/core/testing";
import type { Receipt, Sku } from "../../examples/checkout/api.ts";
import { edit, history, modules, pay, undo } from "../../examples/checkout/checkout.ts";
import { depthOf } from "./depth.ts";

const STOCK = { kettle: 1, grinder: 0, filters: 40 };
const percentOff = (code: string) => code === "HALF" ? 50 : 0;

function shop() {
  const charges = new Map<string, Receipt>();
  const tokens: string[] = [];
  const api = {
    signIn: (account: string) => `token-for-${account}`,
    stock: (skus: Sku[]) => Object.fromEntries(skus.map((sku) => [sku, STOCK[sku]])),
    coupon: percentOff,
    charge(token: string, amount: number, key: string) {
      tokens.push(token);
      if (!charges.has(key)) charges.set(key, { id: `R-${charges.size + 1}`, amount });
      return charges.get(key)!;
    },
  };
  return { api, charges, tokens };
}

const auth = { account: "ada", token: "token-for-ada" };
const oneKettle = new Map<Sku, number>([["kettle", 1]]);

Deno.test("checkout: in any order of edits, only what is in stock is offered, at its price", async () => {
  const report = await explore({
    modules,
    history,
    initialFacts: { auth },
    services: shop,
    actions: {
      addKettle: (checkout) => edit(checkout, "kettle", 1),
      undo,
      typeHalf: (checkout) => checkout.events.cart.typeCoupon({ code: "HALF" }),
      typeMore: (checkout) => checkout.events.cart.typeCoupon({ code: "HALFX" }),
    },
    always: {
      rightPrice: ({ cart }, { derive: { payment: { due } } }) =>
        due === null ||
        cart.items.get("kettle") === 1 && due === 49 * (100 - percentOff(cart.couponCode)),
    },
    settled: {
      canBePaid: ({ cart }, { derive, system }) =>
        derive.payment.due !== null || cart.items.get("kettle") !== 1 ||
        system.status("CHECK_STOCK").hasError || system.status("CHECK_COUPON").hasError,
    },
    faults: ["fail"],
    depth: depthOf(4),
  });
  assertEquals(report.uncovered, [
    "auth.signedIn",
    "payment.paid",
    "auth.signIn",
    "payment.charge",
  ]);
});

Deno.test("checkout: whatever goes wrong, an order is charged once, for what the cart costs", async () => {
  const report = await explore({
    modules,
    history,
    initialFacts: {
      auth,
      cart: { items: oneKettle, stock: oneKettle },
    },
    services: shop,
    actions: {
      pay,
      retry: (checkout) => checkout.retry(),
      signInAgain: (checkout) => checkout.events.auth.signIn({ account: "ada" }),
      addFilters: (checkout) => edit(checkout, "filters", 1),
    },
    always: {
      chargedOnce: (_, { services }) => services.charges.size <= 1,
      chargedForTheCart: (_, { derive, services }) =>
        [...services.charges.values()].every(({ amount }) => amount === derive.cart.total),
      signedIn: (_, { services }) => services.tokens.every((token) => token === auth.token),
    },
    settled: {
      paidOrTold: ({ payment }, { system }) =>
        payment.agreed === null || payment.receipt || system.status("CHARGE").hasError ||
        system.status("SIGN_IN").hasError,
    },
    // A charge with no token is refused, which `paidOrTold` covers.
    errorBoundary: { onError() {} },
    faults: ["fail", "lostReply", "reload"],
    depth: depthOf(4),
  });
  assertEquals(report.uncovered, ["cart.couponChecked", "cart.checkCoupon"]);
});
