import { assertEquals, assertStringIncludes } from "@std/assert";
import { createFakeTimers } from "@setpoint/core/testing";
import { createApi } from "../../examples/checkout/api.ts";
import { canUndo, createCheckout, edit, pay, undo } from "../../examples/checkout/checkout.ts";
import { Shop } from "../../examples/checkout/server.ts";
import { deno } from "../../scripts/shell.ts";

/** A signed-in checkout on fake time, against a real server. */
async function open() {
  const shop = new Shop();
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, shop.handle);
  const clock = createFakeTimers();
  const errors: string[] = [];
  const checkout = createCheckout(createApi(`http://127.0.0.1:${server.addr.port}`), {
    clock,
    plugins: [{ onError: (error) => void errors.push(error.message) }],
  });
  const asked = (path: string) => shop.requests.filter((r) => r.path === path).map((r) => r.body);
  /** Fires each timer, and waits for each request, until nothing is left. */
  const finish = async () => {
    do {
      await clock.runAll();
      await checkout.when(() => {
        const { inflight, unmet } = checkout.inspect();
        return inflight.length === 0 || unmet.some(({ state }) => state === "retrying");
      });
    } while (!checkout.isSettled);
  };
  checkout.start();
  checkout.events.auth.signIn({ account: "demo" });
  await finish();
  const close = () => (checkout.destroy(), server.shutdown());
  return { shop, clock, checkout, errors, asked, finish, [Symbol.asyncDispose]: close };
}

Deno.test("checkout: stock is looked up in one batch, and too many cannot be paid for", async () => {
  await using shopping = await open();
  const { checkout, clock, asked, finish } = shopping;
  edit(checkout, "kettle", 1);
  await clock.advance(20);
  edit(checkout, "grinder", 3);
  await finish();
  assertEquals(asked("/stock"), [{ skus: ["kettle", "grinder"] }]);
  assertEquals(checkout.derive.payment.due, null);
  edit(checkout, "grinder", -1);
  assertEquals(checkout.derive.payment.due, 4900 + 2 * 8900);
});

Deno.test("checkout: only the coupon that the customer stops at is checked", async () => {
  await using shopping = await open();
  const { checkout, clock, asked, finish } = shopping;
  edit(checkout, "filters", 10);
  for (const code of ["H", "HA", "HAL", "HALF"]) {
    checkout.events.cart.typeCoupon({ code });
    await clock.advance(299);
  }
  assertEquals([asked("/coupon"), checkout.derive.payment.due], [[], null]);
  await finish();
  assertEquals([asked("/coupon"), checkout.derive.payment.due], [[{ code: "HALF" }], 3000]);
});

Deno.test("checkout: undo takes back one edit at a time, and no further than the first", async () => {
  await using shopping = await open();
  const { checkout, finish } = shopping;
  edit(checkout, "kettle", 1);
  edit(checkout, "filters", 2);
  await finish();
  undo(checkout);
  await finish();
  assertEquals([Object.fromEntries(checkout.facts.cart.items), checkout.derive.payment.due], [{
    kettle: 1,
  }, 4900]);
  undo(checkout);
  undo(checkout);
  assertEquals([Object.fromEntries(checkout.facts.cart.items), checkout.facts.auth.token], [
    {},
    "token-for-demo",
  ]);
});

Deno.test("checkout: undo keeps a sign-in and a coupon that came after the edit", async () => {
  await using shopping = await open();
  const { checkout, finish } = shopping;
  edit(checkout, "kettle", 1);
  edit(checkout, "filters", 2);
  await finish();
  checkout.events.auth.signIn({ account: "other" });
  checkout.events.cart.typeCoupon({ code: "HALF" });
  await finish();
  undo(checkout);
  await finish();
  assertEquals([checkout.facts.auth.token, checkout.derive.payment.due], ["token-for-other", 2450]);
  undo(checkout);
  assertEquals(Object.fromEntries(checkout.facts.cart.items), {});
});

Deno.test("checkout: a cart cannot be paid for before its stock is known", async () => {
  await using shopping = await open();
  const { checkout, asked, finish } = shopping;
  edit(checkout, "kettle", 1);
  pay(checkout);
  await finish();
  assertEquals([asked("/charge"), checkout.derive.payment.due], [[], 4900]);
});

Deno.test("checkout: lost answers, double clicks, a restart and retry() charge once", async () => {
  await using shopping = await open();
  const { checkout, shop, asked, errors, finish } = shopping;
  edit(checkout, "kettle", 1);
  await finish();
  shop.lose["/charge"] = 4;
  pay(checkout);
  pay(checkout);
  await checkout.when(() => checkout.status("CHARGE").inflight > 0);
  checkout.stop();
  checkout.start();
  await finish();
  assertEquals([checkout.status("CHARGE").hasError, errors.length], [true, 1]);
  assertEquals([asked("/charge").length, canUndo(checkout)], [2, false]);

  checkout.retry();
  await finish();
  assertEquals([asked("/charge").length, errors.length], [4, 2]);

  // A new token wakes the parked charge, which waits for it and then needs one attempt.
  checkout.events.auth.signIn({ account: "demo" });
  await finish();
  assertEquals([asked("/charge").length, errors.length], [5, 2]);
  assertEquals([...shop.charges.values()], [{ id: "R-1", amount: 4900 }]);
  assertEquals(checkout.facts.payment.receipt, { id: "R-1", amount: 4900 });
});

Deno.test("checkout: the program charges once and exits by itself", async () => {
  const output = await deno(["run", "--allow-net=127.0.0.1", "examples/checkout/main.ts"]);
  assertStringIncludes(output, "cart: { kettle: 1, filters: 2 }");
  assertStringIncludes(output, 'charges: [ { id: "R-1", amount: 5490 } ]');
});
