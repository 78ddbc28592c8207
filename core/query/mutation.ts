import { checkerOfEntries } from "../collection/mod.ts";
import type { Check, Installer } from "../graph/mod.ts";
import { type Checked, mismatch } from "../schema/mod.ts";
import type { StoredCall } from "./call.ts";
import { checkDefinition } from "./define.ts";
import { Host } from "./host.ts";
import { Sender } from "./sender.ts";
import type { AnyServices, MutationDef, MutationOptions, QueryContext } from "./types.ts";

const fits: Check = (call) =>
  Number.isFinite((call as StoredCall)?.order) ? undefined : mismatch("{ input, order }", call);

/**
 * Declares a fact that sends changes to a server, and shows them in the module's queries meanwhile.
 * Its stored value is the unfinished calls, so with `persistencePlugin` it is an outbox.
 */
export function mutation<Input = void, Result = unknown, Services = AnyServices>(
  send: (input: Input, context: QueryContext<Services>) => Result | PromiseLike<Result>,
  options: MutationOptions<Input, Result> = {},
): MutationDef<Input, Result> {
  checkDefinition("mutation", send, options, "optimistic invalidates queue");
  const definition: Checked & Installer = {
    check: checkerOfEntries(fits),
    install(site) {
      const host = new Host(site);
      const sender = new Sender(host, options as MutationOptions<unknown, unknown>, fits);
      const { resolve } = host.mockable({
        resolve: ({ input }, context) => send(input as Input, context as QueryContext<Services>),
      });
      host.serve(options, {
        cancel: "never",
        key: ({ id }) => id,
        resolve: (requirement, context) =>
          sender.attempt(requirement, context as QueryContext, resolve!),
      });
      return sender.store;
    },
  };
  return definition as Checked as MutationDef<Input, Result>;
}
