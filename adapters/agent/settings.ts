/**
 * Checks `settings`, which are spelt as for the AI SDK's `streamText`.
 *
 * @module
 */
import { checkOption } from "./failure.ts";
import { isRecord } from "./json.ts";

/** Checked settings, in the spelling of the provider specification. */
export interface CallSettings {
  maxOutputTokens?: number;
  toolChoice?: { type: string; toolName?: string };
  /** The tools to offer. It is not passed to the model. */
  activeTools?: readonly string[];
}

type Rule = [isValid: (value: unknown) => boolean, needed: string];

const NUMBER: Rule = [Number.isFinite, "a number"];
const OBJECT: Rule = [isRecord, "an object"];
const STRINGS: Rule = [isStringList, "a list of strings"];

const RULES: Record<string, Rule> = {
  maxOutputTokens: [isTokenLimit, "a whole number, 1 or more"],
  temperature: NUMBER,
  topP: NUMBER,
  topK: NUMBER,
  presencePenalty: NUMBER,
  frequencyPenalty: NUMBER,
  seed: [Number.isInteger, "a whole number"],
  stopSequences: STRINGS,
  reasoning: [(value) => typeof value === "string", 'a level, such as "low"'],
  headers: OBJECT,
  providerOptions: OBJECT,
  responseFormat: OBJECT,
  includeRawChunks: [(value) => typeof value === "boolean", "true or false"],
  activeTools: STRINGS,
  toolChoice: [isToolChoice, '"auto", "none", "required" or { type: "tool", toolName }'],
};

/** Settings of `streamText` whose work is done by an option of the agent. */
const REPLACED_BY: Record<string, string> = {
  maxRetries: "retry",
  timeout: "timeout",
  stopWhen: "maxSteps",
  maxSteps: "maxSteps",
  tools: "tools",
  system: "instructions",
  instructions: "instructions",
  output: "output",
  prepareStep: "prepareStep",
};

/** Settings of older versions of the AI SDK, which no provider reads any more. */
const RENAMED_TO: Record<string, string> = {
  maxTokens: "maxOutputTokens",
  providerMetadata: "providerOptions",
  experimental_activeTools: "activeTools",
};

/** The settings that the AI SDK does not have. Only your own model or middleware can read them. */
export function findCustomKeys(settings: object): string[] {
  return Object.keys(settings).filter((key) => !Object.hasOwn(RULES, key));
}

/** Checks settings against the names of the tools that the model can be offered. */
export function toCallSettings(path: string, given: unknown, toolNames: string[]): CallSettings {
  checkOption(isRecord(given), path, "an object");
  const entries = Object.entries(given).filter(([, value]) =>
    value !== undefined && value !== null
  );
  const settings = Object.fromEntries(entries);
  for (const [key, option] of Object.entries(REPLACED_BY)) {
    checkOption(!(key in settings), `${path}.${key}`, `to be the agent's option "${option}"`);
  }
  for (const [key, name] of Object.entries(RENAMED_TO)) {
    checkOption(!(key in settings), `${path}.${key}`, `to be spelt "${name}"`);
  }
  for (const [key, [isValid, needed]] of Object.entries(RULES)) {
    checkOption(!(key in settings) || isValid(settings[key]), `${path}.${key}`, needed);
  }
  if (typeof settings.toolChoice === "string") settings.toolChoice = { type: settings.toolChoice };

  const { activeTools = [], toolChoice } = settings as CallSettings;
  const named = toolChoice?.type === "tool" ? [...activeTools, toolChoice.toolName!] : activeTools;
  for (const name of named) checkOption(toolNames.includes(name), path, `a tool named "${name}"`);
  return settings;
}

function isTokenLimit(value: unknown): boolean {
  return value === Infinity || Number.isInteger(value) && value as number >= 1;
}

function isStringList(value: unknown): boolean {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}

function isToolChoice(value: unknown): boolean {
  const choice = isRecord(value) ? value : { type: value };
  if (choice.type === "tool") return typeof choice.toolName === "string";
  return choice.type === "auto" || choice.type === "none" || choice.type === "required";
}
