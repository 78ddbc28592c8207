/**
 * Turns the schemas of tools and answers into a JSON Schema for the model, and a check of what the
 * model writes. It takes Standard Schemas, and the AI SDK's own schema objects.
 *
 * @module
 */
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { checkOption, messageOf } from "./failure.ts";
import { isRecord } from "./json.ts";

/** A schema in the one form that the agent works with. */
export interface Validator {
  jsonSchema(): object | PromiseLike<object>;
  /** Gives the schema's output for a value. Rejects if the value does not fit. */
  validate(value: unknown): Promise<unknown>;
}

/** What `jsonSchema()` and `zodSchema()` of the AI SDK give. */
interface SdkSchema {
  jsonSchema: object | PromiseLike<object>;
  validate?(value: unknown): SdkResult | PromiseLike<SdkResult>;
}

type SdkResult = { success: true; value: unknown } | { success: false; error: Error };

const SDK_SCHEMA = Symbol.for("vercel.ai.schema");

/** The validator of a tool that takes no input. */
export const NO_INPUT: Validator = {
  jsonSchema: () => ({ type: "object", properties: {}, additionalProperties: false }),
  validate: () => Promise.resolve({}),
};

/** Makes a validator. `jsonSchema`, if given, is sent to the model in place of the schema's own. */
export function createValidator(path: string, schema: unknown, jsonSchema?: object): Validator {
  if (isStandardSchema(schema)) {
    const described = jsonSchema ?? describeStandardSchema(path, schema);
    return { jsonSchema: () => described, validate: (value) => validate(schema, value) };
  }
  checkOption(
    typeof schema === "function" || SDK_SCHEMA in Object(schema),
    path,
    "a Standard Schema",
  );
  return {
    jsonSchema: () => jsonSchema ?? loadSdkSchema(schema).jsonSchema,
    validate: (value) => validate(schema, value),
  };
}

/** Gives a schema's output for a value. Rejects if the value does not fit. */
export async function validate(schema: unknown, value: unknown): Promise<unknown> {
  if (isStandardSchema(schema)) {
    const result = await schema["~standard"].validate(value);
    if (result.issues) throw new Error(result.issues.map(describeIssue).join("; "));
    return result.value;
  }
  const result = await loadSdkSchema(schema).validate?.(value);
  if (!result) return value;
  if (!result.success) throw result.error;
  return result.value;
}

function isStandardSchema(schema: unknown): schema is StandardSchemaV1 {
  return "~standard" in Object(schema);
}

/** The schemas of provider tools are functions, so that they are built only when they are used. */
function loadSdkSchema(schema: unknown): SdkSchema {
  return typeof schema === "function" ? schema() : schema as SdkSchema;
}

function describeIssue({ path = [], message }: StandardSchemaV1.Issue): string {
  const keys = path.map((step) => String(typeof step === "object" ? step.key : step));
  return [...keys, message].join(": ");
}

function describeStandardSchema(path: string, schema: StandardSchemaV1): object {
  const { jsonSchema } = (schema as unknown as StandardJSONSchemaV1)["~standard"];
  checkOption(jsonSchema, path, 'a "jsonSchema", since its schema library cannot write one');
  try {
    return closeObjects(jsonSchema.input({ target: "draft-07" })) as object;
  } catch (error) {
    checkOption(false, path, `a "jsonSchema" (${messageOf(error)})`);
  }
}

/**
 * A copy of a JSON Schema in which no object allows unlisted properties, unless the object has a
 * schema for them. The AI SDK does the same, because OpenAI's strict mode refuses open objects.
 */
function closeObjects(schema: unknown): unknown {
  if (Array.isArray(schema)) return schema.map(closeObjects);
  if (!isRecord(schema)) return schema;
  const closed = { ...schema };
  for (const keyword of ["items", "anyOf", "allOf", "oneOf"]) {
    if (schema[keyword]) closed[keyword] = closeObjects(schema[keyword]);
  }
  for (const keyword of ["properties", "definitions", "$defs"]) {
    const children = schema[keyword];
    if (!isRecord(children)) continue;
    const entries = Object.entries(children).map(([name, child]) => [name, closeObjects(child)]);
    closed[keyword] = Object.fromEntries(entries);
  }
  if ([schema.type].flat().includes("object")) {
    const others = schema.additionalProperties;
    closed.additionalProperties = isRecord(others) ? closeObjects(others) : false;
  }
  return closed;
}
