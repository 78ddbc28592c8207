import { createModule, t } from "@setpoint/core";

/** The resolver options that one generated case runs under. */
export interface Settings {
  cancel: "withdrawn" | "stale" | "never";
  attempts: number;
  timeout: number | undefined;
  concurrency: number | undefined;
  maxSize: number | undefined;
  /** Whether a batch fails for some of its requirements only. */
  partial: boolean;
  /** Whether a guarded load lowers its flag before it throws. */
  tidy: boolean;
}

/** One call of a resolver. Its `token` is the value that it writes, so a fact names its writer. */
export interface Attempt {
  token: number;
  resolver: string;
  identities: string[];
  live: boolean;
  cancelled: boolean;
  /** Answers its request. Unset once that has been done. */
  answer?: (ok: boolean) => void;
}

/** The facts that hold tokens. */
export const SIGNED = ["loadNote", "profile", "answer", "hint", "stockNote", "stock"] as const;

/** The outside of a system under test: it sees every attempt, and notes each broken promise. */
export class World {
  attempts: Attempt[] = [];
  faults: string[] = [];
  #instances = 0;

  constructor(readonly settings: Settings) {}

  get unanswered(): Attempt[] {
    return this.attempts.filter(({ answer }) => answer);
  }

  /** A module with a keyed load, two loads with no payload behind one flag, and a batched look-up. */
  module() {
    const instance = ++this.#instances;
    const { cancel, attempts, timeout, concurrency, maxSize, partial, tidy } = this.settings;
    const policy = { cancel, timeout, concurrency, retry: { attempts, initialDelay: 20 } };
    const zero = t.number().default(0);
    const lower = (facts: { busy: boolean }) => () => tidy && (facts.busy = false);
    return createModule("subject", {
      schema: {
        // deno-fmt-ignore
        facts: {
          id: zero, loadedId: zero, loadNote: zero, profile: zero,
          query: zero, answered: zero, answer: zero, busy: t.boolean().default(false),
          hinted: zero, hint: zero,
          items: t.array<number>().default(() => []), stockNote: zero, stock: zero,
        },
        derivations: { sum: t.number(), chosen: t.number(), summary: t.string() },
        events: { move: { id: t.number(), fail: t.boolean() } },
        requirements: { LOAD: { id: t.number() }, SEARCH: {}, HINT: {}, STOCK: { id: t.number() } },
      },
      derive: {
        sum: (facts) => facts.id + facts.query,
        chosen: (facts, derive) => facts.busy ? derive.sum : facts.profile,
        summary: (facts, derive) => `${derive.sum} ${derive.chosen} ${facts.items}`,
      },
      events: {
        move(facts, { id, fail }) {
          facts.id = facts.query = id;
          if (fail) throw new RangeError("refused");
        },
      },
      constraints: {
        load: {
          when: (facts) => facts.id > 0 && facts.loadedId !== facts.id,
          require: ({ id }) => ({ type: "LOAD", id }),
        },
        search: {
          when: (facts) => facts.query > 0 && facts.answered !== facts.query && !facts.busy,
          require: { type: "SEARCH" },
        },
        hint: {
          when: (facts) => facts.query > 1 && facts.hinted !== facts.query && !facts.busy,
          require: { type: "HINT" },
        },
        stock: {
          when: () => true,
          require: ({ items }) => items.map((id) => ({ type: "STOCK" as const, id })),
          after: ["load"],
          debounce: 5,
        },
      },
      resolvers: {
        load: {
          requirement: "LOAD",
          ...policy,
          resolve: ({ id }, { facts, signal }) =>
            this.#attempt(`${instance}.load`, [id], signal, (token) => {
              facts.loadNote = token;
              return () => {
                facts.profile = token;
                facts.loadedId = id;
                if (cancel !== "never" && facts.profile === token && facts.id !== id) {
                  this.faults.push(`the profile of ${id} landed when the id was ${facts.id}`);
                }
              };
            }),
        },
        search: {
          requirement: "SEARCH",
          ...policy,
          resolve: (_, { facts, signal }) =>
            this.#attempt(`${instance}.search`, [0], signal, (token) => {
              const { query } = facts;
              facts.busy = true;
              return () => Object.assign(facts, { answer: token, answered: query, busy: false });
            }, lower(facts)),
        },
        hint: {
          requirement: "HINT",
          ...policy,
          resolve: (_, { facts, signal }) =>
            this.#attempt(`${instance}.hint`, [0], signal, (token) => {
              const { query } = facts;
              facts.busy = true;
              return () => Object.assign(facts, { hint: token, hinted: query, busy: false });
            }, lower(facts)),
        },
        stock: {
          requirement: "STOCK",
          ...policy,
          batch: { enabled: true, windowMs: 10, maxSize },
          resolveBatchWithResults: (reqs, { facts, signal }) =>
            this.#attempt(`${instance}.stock`, reqs.map(({ id }) => id), signal, (token) => {
              if (reqs.length > (maxSize ?? Infinity)) this.faults.push("a batch was too large");
              facts.stockNote = token;
              return () => facts.stock = token;
            }).then(
              () => reqs.map(() => ({ success: true })),
              (error) => reqs.map((_, i) => ({ success: partial && i > 0, error })),
            ),
        },
      },
    });
  }

  /** Runs `begin`, waits for an answer whatever the signal says, then runs what `begin` gave. */
  async #attempt(
    resolver: string,
    ids: number[],
    signal: AbortSignal,
    begin: (token: number) => () => void,
    onFailure?: () => unknown,
  ): Promise<void> {
    const identities = ids.map((id) => `${resolver}(${id})`);
    const rivals = this.attempts.filter((other) => other.live && other.resolver === resolver);
    if (rivals.some((other) => other.identities.some((id) => identities.includes(id)))) {
      this.faults.push(`${identities} has two live runs`);
    }
    if (rivals.length >= (this.settings.concurrency ?? Infinity)) {
      this.faults.push(`${resolver} is past its concurrency`);
    }

    const token = this.attempts.length + 1;
    const attempt: Attempt = { token, resolver, identities, live: true, cancelled: false };
    this.attempts.push(attempt);
    signal.onabort = () => Object.assign(attempt, { cancelled: attempt.live, live: false });
    const finish = begin(token);
    const ok = await new Promise<boolean>((resolve) => {
      attempt.answer = (ok) => (attempt.answer = undefined, resolve(ok));
    });
    if (ok) finish();
    else onFailure?.();
    attempt.live = false;
    if (!ok) throw new Error("server down");
  }
}
