import { defineResource, type StartedResource } from "@setpoint/core/resources";
import type { Message } from "./protocol.ts";
import type { Settings } from "./settings.ts";

/** The number is the version of the stored format. */
const PREFIX = ["messages", 1];

export const kv = defineResource({
  dependencies: ["settings"],
  start: ({ settings }: { settings: Settings }) => Deno.openKv(settings.database),
  halt: (kv) => kv.close(),
});

/** The stored messages. It halts before `kv` does, and waits for the writes under way. */
export const history = defineResource({
  dependencies: ["kv"],
  async start({ kv }: { kv: Deno.Kv }) {
    async function latest(limit: number): Promise<Message[]> {
      const entries = kv.list<Message>({ prefix: PREFIX }, { reverse: true, limit });
      return (await Array.fromAsync(entries, ({ value }) => value)).reverse();
    }

    let lastId = (await latest(1))[0]?.id ?? 0;
    // One operation at a time, so that every client sees the messages in the stored order.
    let queue: Promise<unknown> = Promise.resolve();
    function inTurn<Result>(operation: () => Promise<Result>): Promise<Result> {
      const result = queue.then(operation);
      queue = result.catch(() => {});
      return result;
    }

    return {
      recent: () => inTurn(() => latest(50)),
      append: (user: string, text: string) =>
        inTurn(async () => {
          const message: Message = { id: ++lastId, user, text };
          await kv.set([...PREFIX, message.id], message);
          return message;
        }),
      flush: () => queue,
    };
  },
  halt: (history) => history.flush(),
});

export type History = StartedResource<typeof history>;
