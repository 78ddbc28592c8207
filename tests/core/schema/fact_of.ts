import { type AnyField, createModule, createSystem } from "@setpoint/core";

/** The facts of a new system whose one fact has this field. */
export function factOf(value: AnyField): { value: unknown } {
  return createSystem({ module: createModule("m", { schema: { facts: { value } } }) }).facts;
}
