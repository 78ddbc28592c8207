import { SetpointError } from "../error.ts";
import type { Loose } from "../module/mod.ts";

/** How the instances of one class are written as data, and read back. */
export interface CustomType<Value = Loose, Data = Loose> {
  /** Whether an object is of this type. */
  is(value: unknown): boolean;
  /** Gives the data that stands for a value. That may hold other custom types. */
  encode(value: Value): Data;
  /** Makes the value from what `encode` gave. */
  decode(data: Data): Value;
}

/** Custom types by name. A name is written into the text, so it has to stay the same. */
export type CustomTypes = Readonly<Record<string, CustomType>>;

/** Throws unless the `types` option of `owner` is absent or has the three functions for each name. */
export function checkTypes(owner: string, types: CustomTypes = {}): void {
  for (const [name, type] of Object.entries(types)) {
    if ([type?.is, type?.encode, type?.decode].every((fn) => typeof fn === "function")) continue;
    throw new SetpointError(
      "INVALID_OPTION",
      `${owner}'s types.${name} must have the functions is, encode and decode.`,
    );
  }
}
