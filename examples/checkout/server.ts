import type { Receipt, Sku } from "./api.ts";

const STOCK: Record<Sku, number> = { kettle: 5, grinder: 2, filters: 40 };
const COUPONS = new Map([["BREW10", 10], ["HALF", 50]]);

/** The shop's server, with what it was asked and what it has charged. */
export class Shop {
  readonly requests: { path: string; body: unknown }[] = [];
  /** By idempotency key. */
  readonly charges = new Map<string, Receipt>();
  /** By path, how many of the next answers get lost, after the work behind them was done. */
  readonly lose: Record<string, number> = {};

  readonly handle = async (request: Request): Promise<Response> => {
    const path = new URL(request.url).pathname.replace(/^.*\//, "/");
    const body = await request.json();
    this.requests.push({ path, body });
    const response = this.#answer(path, body, request.headers);
    if (!(this.lose[path] > 0)) return response;
    this.lose[path]--;
    return new Response("The shop did not answer", { status: 502 });
  };

  #answer(path: string, body: Record<string, unknown>, headers: Headers): Response {
    switch (path) {
      case "/session":
        return Response.json(`token-for-${body.account}`);
      case "/stock":
        return Response.json(Object.fromEntries((body.skus as Sku[]).map((s) => [s, STOCK[s]])));
      case "/coupon":
        return Response.json(COUPONS.get(String(body.code).toUpperCase()) ?? 0);
      case "/charge": {
        const key = headers.get("idempotency-key");
        if (!key) return new Response("No idempotency key", { status: 400 });
        if (!headers.get("authorization")?.startsWith("Bearer token-for-")) {
          return new Response("Not signed in", { status: 401 });
        }
        const receipt = { id: `R-${this.charges.size + 1}`, amount: Number(body.amount) };
        if (!this.charges.has(key)) this.charges.set(key, receipt);
        return Response.json(this.charges.get(key));
      }
    }
    return new Response(null, { status: 404 });
  }
}
