/**
 * Builds the request for one model step.
 *
 * @module
 */
import type { AgentConfig } from "./config.ts";
import { checkKeys, checkOption, finalError } from "./failure.ts";
import type { Context } from "./job_resolver.ts";
import { omitUndefined } from "./json.ts";
import { isMessage } from "./messages.ts";
import type { LanguageModel, ModelCall } from "./model.ts";
import { toPrompt } from "./prompt.ts";
import { type CallSettings, findCustomKeys, toCallSettings } from "./settings.ts";
import { type Job, transcriptOf } from "./state.ts";
import type { Message } from "./transcript.ts";

/** The input of every delegate. */
const TASK_SCHEMA = {
  type: "object",
  properties: { task: { type: "string", description: "The whole task. It sees nothing else." } },
  required: ["task"],
  additionalProperties: false,
};

/** The model of an agent or a delegate. */
export function modelOf(config: AgentConfig, { services }: Context): LanguageModel {
  return services[config.model];
}

/** Builds a step's request. Throws a `FinalError` if the user's code fails. */
export async function buildRequest(
  config: AgentConfig,
  job: Job,
  context: Context,
): Promise<ModelCall> {
  const { messages, settings: { activeTools, ...settings } } = await runUserCode(
    "prepareStep failed",
    () => prepareStep(config, job, context),
  );
  const instructions = await runUserCode(
    "The instructions failed",
    () => readInstructions(config, context),
  );
  const tools = await runUserCode(
    "A tool could not be described",
    () => describeTools(config, activeTools, context),
  );

  const prompt = toPrompt(messages, modelOf(config, context).specificationVersion);
  if (instructions) prompt.unshift({ role: "system", content: instructions });
  const request: ModelCall & Record<string, unknown> = {
    toolChoice: { type: "auto" },
    ...settings,
    prompt,
  };
  if (tools.length > 0) request.tools = tools;
  if (config.output) {
    request.responseFormat = { type: "json", schema: await config.output.jsonSchema() };
  }
  return request;
}

async function runUserCode<T>(summary: string, run: () => T | PromiseLike<T>): Promise<T> {
  try {
    return await run();
  } catch (error) {
    throw finalError("MODEL_FAILED", summary, error);
  }
}

function readInstructions(
  { instructions }: AgentConfig,
  context: Context,
): string | PromiseLike<string> | undefined {
  return typeof instructions === "function" ? instructions(context) : instructions;
}

/** The messages and the settings of a step, with the changes that `prepareStep` asks for. */
async function prepareStep(
  config: AgentConfig,
  job: Job,
  { facts, services, signal }: Context,
): Promise<{ messages: readonly Message[]; settings: CallSettings }> {
  const stored = transcriptOf(facts, job.thread);
  if (!config.prepareStep) return { messages: stored, settings: config.readSettings() };

  // The callback gets a copy, so that it cannot change a stored message.
  const copy = structuredClone(stored);
  const stepNumber = facts.turn.threads[job.thread].steps;
  const changes = await config.prepareStep({ messages: copy, stepNumber, facts, services, signal });
  checkKeys("", changes ?? {}, ["messages", "settings", "activeTools"]);
  const { messages = stored, settings, activeTools } = changes ?? {};
  checkOption(Array.isArray(messages) && messages.length > 0, "messages", "at least one message");
  checkOption(
    messages.every(isMessage),
    "messages",
    'the stored form, such as { role: "user", text }. A system prompt goes in "instructions"',
  );
  checkOption(messages.some(({ role }) => role !== "tool"), "messages", "more than tool results");

  const toolNames = [...config.tools.keys(), ...config.delegates.keys()];
  const overrides = { ...settings, ...omitUndefined({ activeTools }) };
  const checked = toCallSettings("settings", overrides, toolNames);
  const [unknownKey] = findCustomKeys(checked);
  checkOption(!unknownKey, `settings.${unknownKey}`, "to be a setting of the AI SDK");
  return { messages, settings: { ...config.readSettings(), ...checked } };
}

async function describeTools(
  { tools, delegates }: AgentConfig,
  activeTools: readonly string[] | undefined,
  context: Context,
): Promise<{ name: string }[]> {
  const isActive = (name: string) => activeTools?.includes(name) ?? true;
  const entries = [];
  for (const [name, tool] of tools) {
    if (isActive(name)) entries.push(tool.describe(context));
  }
  for (const [name, { description }] of delegates) {
    const entry = { type: "function", name, description, inputSchema: TASK_SCHEMA };
    if (isActive(name)) entries.push(entry);
  }
  return await Promise.all(entries);
}
