// Buys a few things from a shop on loopback that loses its first answer to a payment.
import { createApi } from "./api.ts";
import { createCheckout, edit, pay, undo } from "./checkout.ts";
import { Shop } from "./server.ts";

const shop = new Shop();
shop.lose["/charge"] = 1;
await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, shop.handle);
using checkout = createCheckout(createApi(`http://127.0.0.1:${server.addr.port}`));
checkout.start();

checkout.events.auth.signIn({ account: "demo" });
await checkout.settle();
edit(checkout, "kettle", 1);
edit(checkout, "filters", 2);
await checkout.settle();
edit(checkout, "grinder", 1);
undo(checkout);
for (const code of ["B", "BREW", "BREW10"]) checkout.events.cart.typeCoupon({ code });
await checkout.settle();
pay(checkout);
await checkout.settle();

for (const { path, body } of shop.requests) console.log(path.padEnd(9), JSON.stringify(body));
console.log("cart:", Object.fromEntries(checkout.facts.cart.items));
console.log("charges:", [...shop.charges.values()]);
