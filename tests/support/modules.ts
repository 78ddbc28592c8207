import { createModule, createSystem, t } from "@setpoint/core";
import { harness, started } from "./harness.ts";
import { Server } from "./server.ts";

/** The options of a resolver that tests vary. */
export interface Policy {
  cancel?: "withdrawn" | "stale" | "never";
  timeout?: number;
  retry?: {
    attempts?: number;
    backoff?: "none" | "linear" | "exponential";
    initialDelay?: number;
    maxDelay?: number;
    jitter?: boolean;
    shouldRetry?: (error: unknown, attempt: number) => boolean;
  };
}

/** Plain state, with no constraints. */
export const counter = createModule("counter", {
  schema: {
    facts: { count: t.number().default(0), label: t.string().default("") },
    derivations: { doubled: t.number() },
    events: { add: { by: t.number() } },
  },
  derive: { doubled: (facts) => facts.count * 2 },
  events: { add: (facts, { by }) => void (facts.count += by) },
});

/** Loads a profile with the id in the requirement. `note` is a write that is not a claim. */
export function loader(server: Server<number, string>, policy: Policy = {}) {
  return createModule("loader", {
    schema: {
      facts: {
        id: t.number().default(0),
        loadedId: t.number().default(0),
        profile: t.string().default(""),
        note: t.string().default("idle"),
      },
      requirements: { LOAD: { id: t.number() } },
    },
    constraints: {
      needsProfile: {
        when: (facts) => facts.id > 0 && facts.loadedId !== facts.id,
        require: (facts) => ({ type: "LOAD", id: facts.id }),
      },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        ...policy,
        async resolve({ id }, { facts, signal }) {
          facts.note = `loading ${id}`;
          facts.profile = await server.ask(id, signal);
          facts.loadedId = id;
        },
      },
    },
  });
}

/**
 * Loads a profile behind a `loading` flag, with no payload. On a failure it either stores the
 * message and lowers the flag (`"catch"`), or lets the error out with the flag up (`"throw"`).
 */
export function guarded(
  server: Server<number, string>,
  policy: Policy = {},
  onFailure: "catch" | "throw" = "catch",
) {
  return createModule("guarded", {
    schema: {
      facts: {
        id: t.number().default(0),
        profile: t.string().default(""),
        loading: t.boolean().default(false),
        problem: t.string().default(""),
      },
    },
    constraints: {
      needsProfile: {
        when: (facts) => facts.id > 0 && !facts.profile && !facts.loading,
        require: { type: "LOAD" },
      },
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        ...policy,
        async resolve(_, { facts, signal }) {
          facts.loading = true;
          facts.problem = "";
          try {
            facts.profile = await server.ask(facts.id, signal);
          } catch (error) {
            if (onFailure === "throw") throw error;
            facts.problem = (error as Error).message;
          }
          facts.loading = false;
        },
      },
    },
  });
}

/** A running {@linkcode loader} whose request for id 1 is in flight. */
export async function loading(policy?: Policy) {
  const server = new Server<number, string>();
  const env = harness();
  const module = loader(server, policy);
  const system = await started(createSystem({ module, initialFacts: { id: 1 }, ...env.options }));
  return { server, system, ...env };
}

/** A running {@linkcode guarded} module, with time travel, whose request for id 1 is in flight. */
export async function claiming(policy?: Policy, onFailure?: "catch" | "throw") {
  const server = new Server<number, string>();
  const env = harness();
  const system = createSystem({
    module: guarded(server, policy, onFailure),
    initialFacts: { id: 1 },
    debug: { timeTravel: true },
    ...env.options,
  });
  return { server, system: await started(system), ...env };
}
