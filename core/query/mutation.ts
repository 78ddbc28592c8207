import type { Check } from "../graph/mod.ts";
import { mismatch } from "../schema/mod.ts";
import { Call, type StoredCall } from "./call.ts";
import { define, type Options } from "./define.ts";
import { Sender } from "./sender.ts";
import type { AnyFacts, AnyServices, MutationDef, MutationOptions, QueryContext } from "./types.ts";

const rowFits: Check = (call) =>
  Number.isFinite((call as StoredCall)?.order) ? undefined : mismatch("{ input, order }", call);

/**
 * Defines a mutation, which sends changes to a server and shows them in the queries meanwhile. Its
 * stored value is the unfinished calls, so with `persistencePlugin` it is an outbox.
 */
export function mutation<Input = void, Result = unknown, Services = AnyServices, Facts = AnyFacts>(
  send: (input: Input, context: QueryContext<Services, Facts>) => Result | PromiseLike<Result>,
  options: MutationOptions<Input, Result, Services, Facts> = {},
): MutationDef<Input, Result> {
  const kind = { kind: "mutation", Table: Sender, Row: Call, rowFits } as const;
  return define("mutation", send, options as Options, kind) as never;
}
