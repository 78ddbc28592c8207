import type { StandardJSONSchemaV1 } from "@standard-schema/spec";
import { SetpointError } from "../../mod.ts";
import { messageOf } from "./failure.ts";
import { TOOL_NAME } from "./model.ts";
import type { Delegate, InputSchema, Tool } from "./options.ts";

/** The agent or one of its delegates, checked and ready to run. */
export interface Member extends Omit<Delegate, "description" | "tools" | "agents"> {
  model: string;
  maxSteps: number;
  /** A Map, since the names that are looked up come from the model. */
  tools: Map<string, Tool>;
  delegates: Map<string, Member>;
  /** What every step sends beside the prompt. */
  offer: object;
}

const SHARED_KEYS =
  "instructions tools agents maxSteps guard output jsonSchema retry timeout settings";
const AGENT_KEYS = "budget facts services constraints resolvers";
const DELEGATE_KEYS = "description model";
const TOOL_KEYS = "description input jsonSchema run approve cancel retry timeout concurrency";

const TASK = {
  type: "object",
  properties: { task: { type: "string", description: "The whole task. It sees nothing else." } },
  required: ["task"],
};

/** The error for a mistake in an agent's definition. */
export function invalidAgent(name: string, problem: string): SetpointError {
  return new SetpointError("INVALID_MODULE", `Agent "${name}": ${problem}.`);
}

/** An agent and all its delegates, by path: `""`, `"billing/"` and so on. Throws for a mistake. */
export function rosterOf(name: string, options: Partial<Delegate>): Map<string, Member> {
  const roster = new Map<string, Member>();
  const need = (holds: unknown, path: string, what: string) => {
    if (!holds) throw invalidAgent(name, `"${path}" needs ${what}`);
  };

  // A misspelt `approve`, `guard` or `budget` would leave the agent without it.
  const refuseUnknown = (path: string, definition: object, known: string) => {
    for (const key of Object.keys(definition)) {
      need(known.split(" ").includes(key), path + key, `to be one of the keys: ${known}`);
    }
  };

  const jsonSchemaOf = (path: string, schema: InputSchema, given: object | undefined): object => {
    need(schema["~standard"], path, "a Standard Schema");
    try {
      const { jsonSchema } = (schema as unknown as StandardJSONSchemaV1)["~standard"];
      given ??= jsonSchema?.input({ target: "draft-07" });
    } catch (error) {
      need(false, path, `a "jsonSchema" (${messageOf(error)})`);
    }
    need(given, path, 'a "jsonSchema"');
    return given!;
  };

  const enrol = (path: string, own: Partial<Delegate>, caller?: Member): Member => {
    const { tools = {}, agents = {}, maxSteps = 20, output, guard = {} } = own;
    const member: Member = {
      retry: caller?.retry,
      timeout: caller?.timeout,
      ...own,
      model: own.model ?? caller?.model ?? "model",
      maxSteps,
      // A delegate's text is in the facts too.
      guard: {
        input: guard.input,
        output: [caller?.guard?.output ?? [], guard.output ?? []].flat(),
      },
      tools: new Map(Object.entries(tools)),
      delegates: new Map(),
      offer: {},
    };
    roster.set(path, member);
    refuseUnknown(path, own, `${SHARED_KEYS} ${caller ? DELEGATE_KEYS : AGENT_KEYS}`);
    need(maxSteps >= 1, path + "maxSteps", "to be 1 or more");
    const isGuard = ([side, tests = []]: [string, unknown]) =>
      /^(in|out)put$/.test(side) && Array.isArray(tests) &&
      tests.every((test) => typeof test === "function");
    const sides = typeof guard === "object" && Object.entries(guard);
    need(sides && sides.every(isGuard), path + "guard", "{ input, output }, lists of functions");

    // Those in the settings are the provider's own, such as its web search.
    const offered: object[] = [...own.settings?.tools ?? []];
    const offer = (name: string, description: string | undefined, inputSchema: object) => {
      need(TOOL_NAME.test(name), path + name, "a name of at most 64 letters, digits, _ and -");
      offered.push({ type: "function", name, description, inputSchema });
    };
    for (const [key, tool] of member.tools) {
      need(typeof tool?.run === "function", path + key, 'a "run" function');
      refuseUnknown(`${path}${key}/`, tool, TOOL_KEYS);
      const { description, input, jsonSchema } = tool;
      need(input || !jsonSchema, path + key, 'an "input" to check its "jsonSchema" with');
      const schema = input && jsonSchemaOf(path + key, input, jsonSchema);
      offer(key, description, schema ?? { type: "object", properties: {} });
    }
    for (const [key, delegate] of Object.entries(agents)) {
      need(!member.tools.has(key), path + key, "a name that no tool has");
      need(delegate?.description, path + key, 'a "description"');
      offer(key, delegate.description, TASK);
      member.delegates.set(key, enrol(`${path}${key}/`, delegate, member));
    }
    const schema = output && jsonSchemaOf(path + "output", output, own.jsonSchema);
    member.offer = {
      ...offered.length && { tools: offered },
      ...schema && { responseFormat: { type: "json", schema } },
    };
    return member;
  };

  enrol("", options);
  return roster;
}
