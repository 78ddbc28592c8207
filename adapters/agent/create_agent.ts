import {
  type ConstraintDef,
  createModule,
  type Fields,
  type None,
  type ResolverDef,
  SetpointError,
  t,
} from "../../mod.ts";
import { missingWorker, toolWorker } from "./calls.ts";
import { failure } from "./failure.ts";
import { inputGuard } from "./guard.ts";
import { commitTurn, jobResolver } from "./job_resolver.ts";
import type { LanguageModel } from "./model.ts";
import type { AgentOptions, Delegate, OutputOf } from "./options.ts";
import { invalidAgent, rosterOf } from "./roster.ts";
import type { Agent, AgentSchema, UndeclaredServices } from "./schema.ts";
import { stepWorker } from "./step.ts";
import type { Message, Usage } from "./transcript.ts";
import {
  initialTurn,
  type Job,
  jobOf,
  jobsOf,
  MAIN,
  NO_USAGE,
  Turn,
  type TurnFacts,
  type TurnState,
} from "./turn.ts";

/**
 * Defines an agent. It is a module, in which each model step and each tool call is a requirement.
 * Its model is `services.model`: any language model of the AI SDK.
 *
 * ```ts
 * import { createAgent } from "@setpoint/core/agent";
 *
 * const clock = createAgent("clock", {
 *   instructions: "Tell the time.",
 *   tools: { now: { description: "Gives the time in UTC", run: () => new Date() } },
 *   budget: { tokens: 10_000 },
 * });
 * ```
 */
export function createAgent<
  T = None,
  D = None,
  Output = undefined,
  F extends Fields = None,
  V extends Fields = UndeclaredServices,
>(name: string, options?: AgentOptions<T, D, Output, F, V>): Agent<F, V, OutputOf<Output, string>>;
export function createAgent(name: string, options: AgentOptions = {}): unknown {
  const { budget = { tokens: Infinity } } = options;
  if (!(budget?.tokens >= 0)) throw invalidAgent(name, '"budget" needs { tokens }, 0 or more');
  const roster = rosterOf(name, options as Partial<Delegate>);
  const root = roster.get("")!;

  const text = t.string().refine((text) => text.trim(), "expected more than blanks");
  const entry = root.guard!.input?.length ? "guard" : "queued";

  const services: Fields = { ...options.services };
  const resolvers: Record<string, ResolverDef<AgentSchema>> = {
    SEND: {
      requirement: "SEND",
      resolve(message, context) {
        const problem = text.check(message.text);
        if (problem) throw new SetpointError("INVALID_REQUIREMENT", `"text": ${problem}.`);
        commitTurn(context, (turn) => turn.send(message.text, entry));
      },
    },
    STOP: {
      requirement: "STOP",
      async resolve(_, context) {
        // A tool whose last write has called for this is about to return, and its result counts.
        await undefined;
        commitTurn(context, (turn) => turn.stop());
      },
    },
    GUARD: jobResolver("GUARD", inputGuard(root)),
    MISSING: jobResolver("MISSING", missingWorker),
  };
  for (const [agent, member] of roster) {
    services[member.model] = t.unknown().refine(
      (model) => /^v[34]$/.test((model as LanguageModel)?.specificationVersion),
      'expected what a provider of the AI SDK gives, as in openai("…"), of version "v3" or "v4"',
    );
    const step = typeOf({ agent });
    resolvers[step] = jobResolver(step, stepWorker(member, budget.tokens));
    for (const [tool, definition] of member.tools) {
      const type = typeOf({ agent, tool });
      resolvers[type] = jobResolver(type, toolWorker(tool, definition));
    }
  }

  // A stored turn may be older than this code.
  const knownTypeOf = (job: Job) => typeOf(job) in resolvers ? typeOf(job) : "MISSING";

  /** Yours come first, and may not take the place of the agent's. */
  const join = <Own extends object>(
    section: "facts" | "constraints" | "resolvers",
    own: Own,
  ): Own => {
    const taken = Object.keys(options[section] ?? {}).find((key) => Object.hasOwn(own, key));
    if (taken) throw invalidAgent(name, `"${taken}" in ${section} is a name that the agent uses`);
    return { ...options[section], ...own };
  };
  const decide = (facts: TurnFacts, id: string, act: (turn: Turn, job: Job) => void) => {
    const job = jobOf(facts, id);
    if (job?.kind === "approval") Turn.update(facts, (turn) => act(turn, job));
  };

  return createModule(name, {
    schema: {
      facts: join("facts", {
        messages: t.array<Message>().default([]),
        draft: t.string().default(""),
        usage: t.object<Usage>().default(NO_USAGE),
        streaming: t.object<Record<string, Usage>>().default({}),
        turn: t.object<TurnState>().default(initialTurn),
      }),
      events: {
        send: { text },
        approve: { id: t.string() },
        deny: { id: t.string(), reason: t.string().optional() },
      },
      services,
    },
    derive: {
      status: (facts, { error }) =>
        jobsOf(facts, "approval").length
          ? "awaiting-approval"
          : facts.turn.jobs.length
          ? "working"
          : error
          ? "failed"
          : "idle",
      approvals: (facts) =>
        jobsOf(facts, "approval").map(({ id, tool, input }) => ({ id, tool, input })),
      queued: (facts) => jobsOf(facts, "guard", "queued").map((job) => job.input),
      answer: ({ turn }) => turn.threads[MAIN].outcome?.output ?? null,
      error: ({ turn }) => turn.threads[MAIN].outcome?.error ?? turn.refusal,
    },
    events: {
      send: (facts, { text }) => Turn.update(facts, (turn) => turn.send(text, entry)),
      approve: (facts, { id }) =>
        decide(facts, id, (turn, job) => turn.move(job, { kind: "tool" })),
      deny: (facts, { id, reason }) =>
        decide(
          facts,
          id,
          (turn, job) =>
            turn.end(job, failure("DENIED", `The user denied this${reason ? `: ${reason}` : "."}`)),
        ),
      stop: (facts) => Turn.update(facts, (turn) => turn.stop()),
      reset: (facts) => Turn.update(facts, (turn) => turn.reset()),
    },
    constraints: join("constraints", {
      inputIsGuarded: requiring(() => "GUARD", "guard"),
      modelHasReplied: requiring(knownTypeOf, "model"),
      callsHaveResults: requiring(knownTypeOf, "tool", "started"),
    }),
    resolvers: join("resolvers", resolvers) as never,
  });
}

/** The type of a step or a call: `"MODEL"`, `"TOOL:refund"`, or for a delegate `"billing/MODEL"`. */
function typeOf({ agent, tool }: Pick<Job, "agent" | "tool">): string {
  return agent + (tool ? `TOOL:${tool}` : "MODEL");
}

/** Requires each job of these kinds. */
function requiring(type: (job: Job) => string, ...kinds: Job["kind"][]) {
  return {
    // The user's rules come first, so that their STOP is ahead of what it is meant to prevent.
    priority: -1,
    when: (facts: TurnFacts) => jobsOf(facts, ...kinds).length > 0,
    require: (facts: TurnFacts) =>
      jobsOf(facts, ...kinds).map((job) => ({ type: type(job), id: job.id })),
  } satisfies ConstraintDef<AgentSchema>;
}
