import {
  type ConstraintDef,
  createModule,
  type Fields,
  type None,
  type ResolverDef,
  SetpointError,
  t,
} from "../../mod.ts";
import { missingToolHandler, toolHandler } from "./calls.ts";
import { type AgentConfig, toAgentConfig, withDelegates } from "./config.ts";
import { checkOption, DefinitionError, failure } from "./failure.ts";
import { inputGuardHandler } from "./guard.ts";
import { commitTurn, commitWrites, jobResolver } from "./job_resolver.ts";
import type { LanguageModel } from "./model.ts";
import type { AgentOptions, Delegate, OutputOf } from "./options.ts";
import type { Agent, AgentSchema, AgentStatus, RunningCall, UndeclaredServices } from "./schema.ts";
import { addMessage, createSendFields, findSendProblem, type SendPayload } from "./send.ts";
import {
  findJob,
  initialTurn,
  type Job,
  jobsOfKind,
  MAIN,
  reasoningDraftOf,
  type TurnFacts,
  type TurnState,
} from "./state.ts";
import { stepHandler } from "./step.ts";
import type { Message, Usage } from "./transcript.ts";
import { Turn } from "./turn.ts";
import { NO_USAGE } from "./usage.ts";

type Resolvers = Record<string, ResolverDef<AgentSchema>>;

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
  try {
    return createAgentModule(name, options);
  } catch (error) {
    if (!(error instanceof DefinitionError)) throw error;
    throw new SetpointError("INVALID_MODULE", `Agent "${name}": ${error.message}.`);
  }
}

function createAgentModule(name: string, options: AgentOptions): unknown {
  const { budget = { tokens: Infinity } } = options;
  checkOption(budget?.tokens >= 0, "budget", "{ tokens }, 0 or more");
  const config = toAgentConfig(options as Partial<Delegate>);
  const resolvers = createResolvers(config, budget.tokens);

  return createModule(name, {
    schema: {
      facts: mergeSection(options, "facts", {
        messages: t.array<Message>().default([]),
        draft: t.string().default(""),
        usage: t.object<Usage>().default(NO_USAGE),
        streaming: t.object<Record<string, Usage>>().default({}),
        turn: t.object<TurnState>().default(initialTurn),
      }),
      events: {
        send: createSendFields(),
        approve: { id: t.string() },
        deny: { id: t.string(), reason: t.string().optional() },
      },
      services: { ...options.services, ...createModelFields(config) },
    },
    // In a store that lacks `withFactStore`, this read throws now, and not in the middle of a turn.
    init: (facts) => void facts.$store,
    derive: {
      status: (facts, { error }) => statusOf(facts, Boolean(error)),
      approvals: (facts) =>
        jobsOfKind(facts, "approval").map(({ id, tool, input }) => ({ id, tool: tool!, input })),
      queued: (facts) => jobsOfKind(facts, "guard", "queued").map((job) => job.input as string),
      answer: ({ turn }) => turn.threads[MAIN].outcome?.output as string ?? null,
      error: ({ turn }) => turn.threads[MAIN].outcome?.error ?? turn.refusal,
      ...withoutFactNames(options, { runningCalls, reasoningDraft: reasoningDraftOf }),
    },
    events: {
      send(facts, payload) {
        const problem = findSendProblem(facts, payload);
        if (problem) throw new SetpointError("INVALID_EVENT", `Cannot send "send": ${problem}.`);
        addMessage(facts, payload, firstStageOf(config));
      },
      approve(facts, { id }) {
        const job = findJob(facts, id);
        if (job?.kind === "approval") Turn.update(facts, (turn) => turn.approve(job));
      },
      deny(facts, { id, reason }) {
        const job = findJob(facts, id);
        const message = reason ? `The user denied this: ${reason}` : "The user denied this.";
        if (job?.kind !== "approval") return;
        Turn.update(facts, (turn) => turn.endJob(job, failure("DENIED", message)));
      },
      regenerate: (facts) => Turn.update(facts, (turn) => turn.regenerate()),
      stop: (facts) => Turn.update(facts, (turn) => turn.stop()),
      reset: (facts) => Turn.update(facts, (turn) => turn.reset()),
    },
    constraints: mergeSection(options, "constraints", createConstraints(resolvers)) as never,
    resolvers: mergeSection(options, "resolvers", resolvers) as never,
  });
}

/** Adds the user's entries to the agent's. The user's come first, and may not replace any. */
function mergeSection<Entries extends object>(
  options: AgentOptions,
  section: "facts" | "constraints" | "resolvers",
  entries: Entries,
): Entries {
  const taken = Object.keys(options[section] ?? {}).find((key) => Object.hasOwn(entries, key));
  if (taken) throw new DefinitionError(`"${taken}" in ${section} is a name that the agent uses`);
  return { ...options[section], ...entries };
}

/** Leaves out the derivations whose names the user's facts have. Release 0.1 allowed those names. */
function withoutFactNames<Derivations extends object>(
  { facts = {} }: AgentOptions,
  derivations: Derivations,
): Derivations {
  const entries = Object.entries(derivations).filter(([name]) => !Object.hasOwn(facts, name));
  return Object.fromEntries(entries) as Derivations;
}

function runningCalls(facts: TurnFacts): RunningCall[] {
  return jobsOfKind(facts, "tool", "started", "delegate")
    .map(({ id, tool, input, progress }) => ({ id, tool: tool!, input, progress }));
}

function statusOf(facts: TurnFacts, hasError: boolean): AgentStatus {
  if (jobsOfKind(facts, "approval").length > 0) return "awaiting-approval";
  if (facts.turn.jobs.length > 0) return "working";
  return hasError ? "failed" : "idle";
}

/** The stage at which a new message begins. */
function firstStageOf({ inputGuards }: AgentConfig): "guard" | "queued" {
  return inputGuards.length > 0 ? "guard" : "queued";
}

/** The schema of the services that are models. */
function createModelFields(config: AgentConfig): Fields {
  const field = t.unknown().refine(
    (model) => ["v3", "v4"].includes((model as LanguageModel)?.specificationVersion),
    'expected what a provider of the AI SDK gives, as in openai("…"), of version "v3" or "v4"',
  );
  return Object.fromEntries(withDelegates(config).map(({ model }) => [model, field]));
}

function createResolvers(root: AgentConfig, budget: number): Resolvers {
  const resolvers: Resolvers = {
    SEND: {
      requirement: "SEND",
      resolve(requirement, context) {
        const payload = requirement as unknown as SendPayload;
        const problem = findSendProblem(context.facts, payload);
        if (problem) throw new SetpointError("INVALID_REQUIREMENT", `${problem}.`);
        // A rule may use `id` to tell its requirements apart, so it is not the message's id.
        const message = { ...payload, id: undefined };
        commitWrites(context, () => addMessage(context.facts, message, firstStageOf(root)));
      },
    },
    STOP: {
      requirement: "STOP",
      async resolve(_, context) {
        // If a tool's last write has made a rule require this, that tool's result lands first.
        await undefined;
        commitTurn(context, (turn) => turn.stop());
      },
    },
    GUARD: jobResolver("GUARD", inputGuardHandler(root.inputGuards, root.timeout)),
    MISSING: jobResolver("MISSING", missingToolHandler),
  };
  for (const config of withDelegates(root)) {
    const stepType = requirementTypeOf({ agent: config.path });
    resolvers[stepType] = jobResolver(stepType, stepHandler(config, budget));
    for (const [name, tool] of config.tools) {
      if (!tool.bind) continue;
      const type = requirementTypeOf({ agent: config.path, tool: name });
      resolvers[type] = jobResolver(type, toolHandler(config, name, tool));
    }
  }
  return resolvers;
}

/** The type of a step or a call: `"MODEL"`, `"TOOL:refund"`, or for a delegate `"billing/MODEL"`. */
function requirementTypeOf({ agent, tool }: Pick<Job, "agent" | "tool">): string {
  return tool ? `${agent}TOOL:${tool}` : `${agent}MODEL`;
}

/** The constraints that require each job. */
function createConstraints(resolvers: Resolvers): Record<string, ConstraintDef<AgentSchema>> {
  function toRequirement(job: Job): JobRequirement {
    const type = requirementTypeOf(job);
    // A stored turn may be older than this code, and name a tool that is gone.
    return { type: type in resolvers ? type : "MISSING", id: job.id };
  }

  return {
    inputIsGuarded: requireAll((facts) =>
      jobsOfKind(facts, "guard").map(({ id }) => ({ type: "GUARD", id }))
    ),
    modelHasReplied: requireAll((facts) => {
      const steps = jobsOfKind(facts, "model").map(toRequirement);
      // A failed step stays required, so that `system.retry()` has something to run again.
      const { failedStep } = facts.turn;
      return failedStep ? [...steps, { type: "MODEL", id: failedStep.id }] : steps;
    }),
    callsHaveResults: requireAll((facts) =>
      jobsOfKind(facts, "tool", "started").map(toRequirement)
    ),
  };
}

type JobRequirement = { type: string; id: string };

function requireAll(list: (facts: TurnFacts) => JobRequirement[]): ConstraintDef<AgentSchema> {
  return {
    // The user's rules come first, so that their STOP is ahead of what it is meant to prevent.
    priority: -1,
    when: (facts) => list(facts).length > 0,
    require: (facts) => list(facts),
  };
}
