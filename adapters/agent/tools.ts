/**
 * Checks tool definitions, and brings the agent's own form and the AI SDK's into one form.
 *
 * @module
 */
import { checkKeys, checkOption } from "./failure.ts";
import { omitUndefined } from "./json.ts";
import type { ModelCall } from "./model.ts";
import type { AgentContext, Tool, ToolContext } from "./options.ts";
import { createValidator, NO_INPUT, validate, type Validator } from "./validation.ts";

/** What the callbacks of a tool can be told about a call. */
export interface CallInfo {
  /** The agent's id for the call. */
  id: string;
  /** Builds the prompt of the step that made the call, without the instructions. */
  getMessages(): ModelCall["prompt"];
}

/** A checked tool. */
export interface ToolConfig extends Pick<Tool, "cancel" | "retry" | "timeout" | "concurrency"> {
  /** Gives the tool's entry in a request. */
  describe(context: AgentContext): Promise<{ name: string }>;
  input: Validator;
  needsApproval(input: unknown, context: AgentContext, call: CallInfo): Promise<boolean>;
  /** Gives the function that starts a call at once. Unset for a tool that the provider runs. */
  bind?(input: unknown, context: ToolContext, call: CallInfo): Promise<() => unknown>;
  toModelOutput?(options: { toolCallId: string; input: unknown; output: unknown }): unknown;
  /** Calls one of the callbacks with which a tool of the AI SDK follows its input. */
  notify?(callback: InputCallback, extra: object, context: AgentContext, call: CallInfo): unknown;
  /** Whether the provider may give the result of a call in a later step. */
  supportsDeferredResults?: boolean;
}

type InputCallback = typeof INPUT_CALLBACKS[number];

/** A tool in either form, or a mix of both, as in `{ ...sdkTool, cancel: "never" }`. */
interface ToolDefinition
  extends
    Partial<Omit<Tool, "description">>,
    Pick<ToolConfig, "toModelOutput" | "supportsDeferredResults">,
    Partial<Record<InputCallback, (options: object) => unknown>> {
  description?: string | ((options: object) => string);
  type?: string;
  id?: string;
  args?: object;
  inputSchema?: unknown;
  contextSchema?: unknown;
  needsApproval?: boolean | ((input: unknown, options: object) => unknown);
  execute?(input: unknown, options: object): unknown;
  strict?: boolean;
  inputExamples?: object[];
  providerOptions?: object;
}

const INPUT_CALLBACKS = ["onInputStart", "onInputDelta", "onInputAvailable"] as const;

const OWN_KEYS = [
  ...["description", "input", "jsonSchema", "run", "approve"],
  ...["cancel", "retry", "timeout", "concurrency"],
];
const SDK_KEYS = [
  ...["type", "title", "metadata", "_meta", "inputSchema", "outputSchema", "contextSchema"],
  ...["execute", "needsApproval", "toModelOutput", "strict", "inputExamples", "providerOptions"],
  ...["id", "name", "args", "isProviderExecuted", "supportsDeferredResults"],
  ...INPUT_CALLBACKS,
];

/** Providers differ in which of these names they take, and each refuses the rest itself. */
const TOOL_NAME = /^[\w.:/-]{1,128}$/;

/** Checks a tool. `path` is the tool's place in the agent, such as `"billing/refund"`. */
export function toToolConfig(path: string, name: string, given: unknown): ToolConfig {
  const tool: ToolDefinition = omitUndefined(Object(given));
  const isProviderTool = tool.type === "provider";
  const isSdkTool = isProviderTool || "inputSchema" in tool || "execute" in tool;
  const isRunnable = typeof (tool.run ?? tool.execute) === "function";
  checkOption(TOOL_NAME.test(name), path, "a name of at most 128 letters, digits and _ - . : /");
  checkOption(isRunnable || isProviderTool, path, 'a "run" or "execute" function');
  checkKeys(`${path}/`, tool, isSdkTool ? [...OWN_KEYS, ...SDK_KEYS] : OWN_KEYS);
  checkOption(
    isRunnable || !(tool.approve || tool.needsApproval),
    path,
    "the provider's own setting for approvals, since the provider runs it",
  );

  const input = toInputValidator(path, tool);
  const { cancel, retry, timeout, concurrency, toModelOutput, supportsDeferredResults } = tool;
  const config: ToolConfig = {
    cancel,
    retry,
    timeout,
    concurrency,
    input,
    toModelOutput,
    supportsDeferredResults,
    describe: (context) => describeTool(name, tool, input, context),
    needsApproval: (input, context, call) => needsApproval(tool, input, context, call),
  };
  if (isRunnable) config.bind = (input, context, call) => bindCall(tool, input, context, call);
  if (INPUT_CALLBACKS.some((callback) => tool[callback])) {
    config.notify = async (callback, extra, context, call) => {
      await tool[callback]?.(await toSdkOptions(tool, context, call, extra));
    };
  }
  return config;
}

/** Whether a tool is a function as a request lists one, with nothing to run. */
export function isRequestEntry(tool: unknown): tool is { name: string } {
  const { type, name, run, execute } = Object(tool);
  return type === "function" && typeof name === "string" && !run && !execute;
}

/** A tool that goes into each request as it is. A call to it gets an error. */
export function toOfferedTool(entry: { name: string }): ToolConfig {
  return {
    input: NO_INPUT,
    describe: () => Promise.resolve(entry),
    needsApproval: () => Promise.resolve(false),
  };
}

function toInputValidator(path: string, tool: ToolDefinition): Validator {
  const schema = tool.input ?? tool.inputSchema;
  if (schema) return createValidator(path, schema, tool.jsonSchema);
  checkOption(!tool.jsonSchema, path, 'an "input" to check its "jsonSchema" with');
  if (tool.type !== "provider") return NO_INPUT;
  // The provider defines this tool's input, and has given no schema to check it with.
  return { ...NO_INPUT, validate: (value) => Promise.resolve(value) };
}

async function describeTool(
  name: string,
  tool: ToolDefinition,
  input: Validator,
  agentContext: AgentContext,
): Promise<{ name: string }> {
  const { type, id, args = {}, strict, inputExamples, providerOptions } = tool;
  if (type === "provider") return omitUndefined({ type, name, id, args });
  const description = typeof tool.description === "function"
    ? tool.description({ context: await toSdkContext(tool, agentContext) })
    : tool.description;
  const inputSchema = await input.jsonSchema();
  const entry = { name, description, inputSchema, strict, inputExamples, providerOptions };
  return omitUndefined({ type: "function", ...entry });
}

/** Only `false` from a function will do, so that one which forgets to return lets nothing through. */
async function needsApproval(
  tool: ToolDefinition,
  input: unknown,
  context: AgentContext,
  call: CallInfo,
): Promise<boolean> {
  const { approve, needsApproval } = tool;
  if (typeof approve === "function") return await approve(input, context) !== false;
  if (approve !== undefined) return Boolean(approve);
  if (typeof needsApproval !== "function") return Boolean(needsApproval);
  return await needsApproval(input, await toSdkOptions(tool, context, call)) !== false;
}

async function bindCall(
  tool: ToolDefinition,
  input: unknown,
  context: ToolContext,
  call: CallInfo,
): Promise<() => unknown> {
  if (tool.run) return () => tool.run!(input, context);
  const options = await toSdkOptions(tool, context, call);
  return () => {
    const result = tool.execute!(input, options);
    const isIterable = Symbol.asyncIterator in Object(result);
    return isIterable ? yieldEach(result as AsyncIterable<unknown>) : result;
  };
}

/** The AI SDK takes any async iterable for a generator, and ignores what a generator returns. */
async function* yieldEach(values: AsyncIterable<unknown>): AsyncGenerator<unknown> {
  yield* values;
}

/** The options that the AI SDK passes to the callbacks of a tool. */
async function toSdkOptions(
  tool: ToolDefinition,
  agentContext: AgentContext,
  call: CallInfo,
  extra?: object,
): Promise<object> {
  const context = await toSdkContext(tool, agentContext);
  return {
    ...extra,
    toolCallId: call.id,
    abortSignal: agentContext.signal,
    context,
    // The name that `ai` 6 has for the context.
    experimental_context: context,
    get messages() {
      return call.getMessages();
    },
  };
}

/** The `context` of a tool of the AI SDK is the agent's services. */
function toSdkContext({ contextSchema }: ToolDefinition, { services }: AgentContext): unknown {
  return contextSchema ? validate(contextSchema, services) : services;
}
