/** What the shop sells. Prices are in cents. */
export const CATALOG = {
  kettle: { name: "Kettle", price: 4900 },
  grinder: { name: "Grinder", price: 8900 },
  filters: { name: "Filters", price: 600 },
} as const;

export type Sku = keyof typeof CATALOG;

export interface Receipt {
  id: string;
  amount: number;
}

/** The shop's HTTP API, which the modules get as a service. */
export interface Api {
  signIn(account: string, signal: AbortSignal): Promise<string>;
  stock(skus: Sku[], signal: AbortSignal): Promise<Partial<Record<Sku, number>>>;
  /** The percentage off. An unknown code gives 0. */
  coupon(code: string, signal: AbortSignal): Promise<number>;
  charge(token: string, amount: number, idempotencyKey: string): Promise<Receipt>;
}

export function createApi(base: string): Api {
  async function post<T>(path: string, body: object, init: RequestInit): Promise<T> {
    const response = await fetch(base + path, {
      ...init,
      method: "POST",
      body: JSON.stringify(body),
    });
    const text = await response.text();
    if (!response.ok) throw new Error(text || `HTTP ${response.status}`);
    if (!text) throw new Error("The shop did not answer");
    return JSON.parse(text);
  }
  return {
    signIn: (account, signal) => post("/session", { account }, { signal }),
    stock: (skus, signal) => post("/stock", { skus }, { signal }),
    coupon: (code, signal) => post("/coupon", { code }, { signal }),
    charge: (token, amount, key) =>
      post("/charge", { amount }, {
        headers: { "authorization": `Bearer ${token}`, "idempotency-key": key },
      }),
  };
}
