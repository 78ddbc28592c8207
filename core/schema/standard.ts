import type { StandardSchemaV1 } from "@standard-schema/spec";

/**
 * A schema of Zod, Valibot, ArkType or any other library that follows Standard Schema.
 *
 * @ignore
 */
export type StandardSchema<Input = unknown, Output = Input> = StandardSchemaV1<Input, Output>;
