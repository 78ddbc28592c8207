import { check } from "../kit/mod.ts";

/** A list, with a count that is kept apart so that a patch which is applied twice shows in it. */
export interface List {
  items: string[];
  count: number;
}

/** One change. Its token is unique, and the server refuses it or not, however often it comes. */
export interface Change {
  token: string;
  list: number;
  queue: number | undefined;
  isRefused: boolean;
}

/** A request on its way. The server carries it out when it arrives, and the answer comes later. */
interface Request {
  arrive(): void;
  answer(isLost: boolean): void;
  /** What it writes, unless it is a read. */
  token?: string;
}

export const append = ({ items, count }: List, token: string): List => ({
  items: [...items, token],
  count: count + 1,
});

/** A server behind a network that does nothing until it is told to. It ignores abort signals. */
export class ModelServer {
  readonly lists: List[];
  readonly requests: Request[] = [];
  /** The changes in the order in which they first arrived. */
  readonly arrived: Change[] = [];
  readonly #keys = new Map<string, string>();

  constructor(count: number) {
    this.lists = Array.from({ length: count }, (_, i) => ({ items: [`first${i}`], count: 1 }));
  }

  read(list: number): Promise<List> {
    return this.#request(undefined, () => structuredClone(this.lists[list]));
  }

  write(change: Change, key: string): Promise<string> {
    const { token, list, isRefused } = change;
    check((this.#keys.get(token) ?? key) === key, "a call has one key", () => token);
    this.#keys.set(token, key);
    return this.#request(token, () => {
      if (!this.arrived.some((other) => other.token === token)) {
        this.arrived.push(change);
        if (!isRefused) this.lists[list] = append(this.lists[list], token);
      }
      return isRefused ? new Error(`refused ${token}`) : token;
    });
  }

  #request<T>(token: string | undefined, carryOut: () => T | Error): Promise<T> {
    return new Promise((resolve, reject) => {
      let outcome: T | Error | undefined;
      const request: Request = {
        token,
        arrive: () => void (outcome ??= carryOut()),
        answer: (isLost) => {
          this.requests.splice(this.requests.indexOf(request), 1);
          if (isLost) return reject(new TypeError("network"));
          request.arrive();
          if (outcome instanceof Error) reject(outcome);
          else resolve(outcome!);
        },
      };
      this.requests.push(request);
    });
  }
}
