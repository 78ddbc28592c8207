// A `require` list that loses one member at a time, beside the work that the program itself does.
import { setImmediate } from "node:timers/promises";
import { createModule, createSystem, t } from "@setpoint/core";

const COUNT = 5000;
const all = () => Array.from({ length: COUNT }, (_, id) => id);
const without = (ids: number[], id: number) => ids.filter((other) => other !== id);
const toSend = (ids: number[]) => ids.map((id) => ({ type: "SEND", id }));

const outbox = createModule("outbox", {
  schema: { facts: { ids: t.array<number>().default(all) } },
  constraints: { sent: { when: ({ ids }) => ids.length > 0, require: ({ ids }) => toSend(ids) } },
  resolvers: {
    send: {
      requirement: "SEND",
      concurrency: 8,
      async resolve({ id }, { facts }) {
        await setImmediate();
        facts.ids = without(facts.ids, id);
      },
    },
  },
});

const options = { group: "draining a list of 5,000", n: 3, warmup: 1 };

Deno.bench("its own filter and map", { ...options, baseline: true }, () => {
  let ids = all();
  let total = 0;
  for (let id = 0; id < COUNT; id++) total += toSend(ids = without(ids, id)).length;
  if (total !== COUNT * (COUNT - 1) / 2) throw new Error("The list was not drained");
});

Deno.bench("Setpoint", options, async () => {
  using system = createSystem({ module: outbox });
  system.start();
  await system.settle();
  if (system.facts.ids.length > 0) throw new Error("The list was not drained");
});
