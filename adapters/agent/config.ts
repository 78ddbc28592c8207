/**
 * Checks the definition of an agent and of its delegates, and fills in the defaults.
 *
 * @module
 */
import { checkKeys, checkOption } from "./failure.ts";
import { isRecord } from "./json.ts";
import type { Delegate, Guard, ModelOptions } from "./options.ts";
import { type CallSettings, findCustomKeys, toCallSettings } from "./settings.ts";
import { isRequestEntry, toOfferedTool, type ToolConfig, toToolConfig } from "./tools.ts";
import { createValidator, type Validator } from "./validation.ts";

/** The agent or one of its delegates, checked and ready to run. */
export interface AgentConfig
  extends Pick<ModelOptions, "instructions" | "prepareStep" | "retry" | "timeout"> {
  /** `""` for the agent, and for a delegate a path such as `"billing/"`. */
  path: string;
  /** A delegate's description. */
  description?: string;
  /** The name of the service that is the model. */
  model: string;
  maxSteps: number;
  inputGuards: readonly Guard[];
  outputGuards: readonly Guard[];
  /** A Map, since the names that are looked up come from the model. */
  tools: Map<string, ToolConfig>;
  delegates: Map<string, AgentConfig>;
  /** Reads the settings anew, since a getter may give the next token for `headers`. */
  readSettings(): CallSettings;
  output?: Validator;
}

type Definition = Partial<Delegate>;

const SHARED_KEYS = [
  ...["instructions", "tools", "agents", "maxSteps", "guard", "output", "jsonSchema"],
  ...["retry", "timeout", "settings", "prepareStep"],
];
const AGENT_KEYS = [...SHARED_KEYS, "budget", "facts", "services", "constraints", "resolvers"];
const DELEGATE_KEYS = [...SHARED_KEYS, "description", "model"];

/** A tool's name, without the slash that separates the names in a path. */
const DELEGATE_NAME = /^[\w.:-]{1,128}$/;

/** Checks an agent, or a delegate of `caller`. Throws a `DefinitionError` for a mistake. */
export function toAgentConfig(options: Definition, path = "", caller?: AgentConfig): AgentConfig {
  const { description, instructions, prepareStep, maxSteps = 20, guard = {}, output } = options;
  checkKeys(path, options, caller ? DELEGATE_KEYS : AGENT_KEYS);
  checkOption(maxSteps >= 1, `${path}maxSteps`, "to be 1 or more");
  checkOption(isGuardOption(guard), `${path}guard`, "{ input, output }, lists of functions");
  checkOption(
    prepareStep === undefined || typeof prepareStep === "function",
    `${path}prepareStep`,
    "a function",
  );
  checkOption(isRecord(options.settings ?? {}), `${path}settings`, "an object");

  const tools = toToolConfigs(path, options);
  const agents = options.agents ?? {};
  const toolNames = [...tools.keys(), ...Object.keys(agents)];
  const readSettings = () =>
    toCallSettings(`${path}settings`, { ...options.settings, tools: undefined }, toolNames);
  for (const key of findCustomKeys(readSettings())) {
    console.warn(`"${path}settings.${key}" is no setting of the AI SDK, so providers ignore it.`);
  }
  const { retry, timeout } = { retry: caller?.retry, timeout: caller?.timeout, ...options };
  const config: AgentConfig = {
    path,
    description,
    instructions,
    prepareStep,
    maxSteps,
    retry,
    timeout,
    model: options.model ?? caller?.model ?? "model",
    inputGuards: guard.input ?? [],
    // A delegate's text is stored in the facts too, so its caller's guards check it as well.
    outputGuards: [...caller?.outputGuards ?? [], ...guard.output ?? []],
    tools,
    delegates: new Map(),
    readSettings,
    output: output && createValidator(`${path}output`, output, options.jsonSchema),
  };
  for (const [name, delegate] of Object.entries(agents)) {
    const place = path + name;
    checkOption(DELEGATE_NAME.test(name), place, "a name of letters, digits and _ - . :");
    checkOption(!tools.has(name), place, "a name that no tool has");
    checkOption(delegate?.description, place, 'a "description"');
    config.delegates.set(name, toAgentConfig(delegate, `${place}/`, config));
  }
  return config;
}

/** An agent followed by all its delegates, at every depth. */
export function withDelegates(config: AgentConfig): AgentConfig[] {
  return [config, ...[...config.delegates.values()].flatMap(withDelegates)];
}

/** The tools in `settings.tools` and in `tools`. Where both have a name, the two are merged. */
function toToolConfigs(path: string, options: Definition): Map<string, ToolConfig> {
  const listed = options.settings?.tools ?? [];
  const definitions = new Map<string, unknown>();
  if (Array.isArray(listed)) {
    for (const tool of listed) {
      checkOption(tool?.name, `${path}settings.tools`, 'a "name" for each tool');
      definitions.set(tool.name, tool);
    }
  } else {
    for (const [name, tool] of Object.entries(listed)) definitions.set(name, tool);
  }
  for (const [name, tool] of Object.entries(options.tools ?? {})) {
    const providerTool = definitions.get(name);
    definitions.set(name, providerTool ? { ...providerTool, ...tool } : tool);
  }
  const configs = new Map<string, ToolConfig>();
  for (const [name, tool] of definitions) {
    const isOnlyOffered = !Object.hasOwn(options.tools ?? {}, name) && isRequestEntry(tool);
    configs.set(name, isOnlyOffered ? toOfferedTool(tool) : toToolConfig(path + name, name, tool));
  }
  return configs;
}

function isGuardOption(guard: unknown): boolean {
  if (!isRecord(guard)) return false;
  const { input = [], output = [], ...others } = guard;
  const isGuardList = (list: unknown) =>
    Array.isArray(list) && list.every((item) => typeof item === "function");
  return isGuardList(input) && isGuardList(output) && Object.keys(others).length === 0;
}
