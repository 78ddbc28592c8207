// A durable run beside the least that a safe update of one key costs: a read and a checked write.
import "./production.ts";
import { createModule, t } from "@setpoint/core";
import { durableSystems } from "@setpoint/core/kv";
import { compare, type Subject } from "./measure.ts";

const module = createModule("counter", {
  schema: { facts: { count: t.number().default(0), sent: t.number().default(0) } },
  events: { set: (facts, count: number) => facts.count = facts.sent = count },
  constraints: {
    sent: { when: (f) => f.sent !== f.count, require: (f) => ({ type: "SEND", count: f.count }) },
  },
  resolvers: {
    send: { requirement: "SEND", resolve: async ({ count }, c) => c.facts.sent = await count },
  },
});

const folder = Deno.makeTempDirSync();
addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));

for (const where of ["file", "memory"]) {
  for (const size of [1000, 10_000]) {
    const kv = await Deno.openKv(where === "file" ? `${folder}/${size}` : ":memory:");
    const counters = durableSystems(kv, { module, prefix: ["counters"] });
    // Every id exists beforehand, as a copy of one real record.
    await counters.run("0");
    const { value: record } = await kv.get(["counters", "state", "0"]);
    for (let first = 0; first < size; first += 250) {
      const operation = kv.atomic();
      for (let id = first; id < first + 250; id++) {
        operation.set(["counters", "state", `${id}`], record);
        operation.set(["bare", `${id}`], { count: 0, sent: 0 });
      }
      await operation.commit();
    }

    // No count is used twice, since a run that changes nothing would skip its write.
    let count = 0;
    const updating = (update: (id: string) => Promise<number | false>) => (): Subject => {
      let stored: number | false;
      return {
        step: async () => stored = await update(`${++count * 7919 % size}`),
        done: () => stored === count,
      };
    };
    compare(`${size} ids, ${where}`, { times: 20, async: true }, {
      "KV read and atomic write": updating(async (id) => {
        const entry = await kv.get<object>(["bare", id]);
        const value = { ...entry.value, count, sent: count };
        return (await kv.atomic().check(entry).set(entry.key, value).commit()).ok && count;
      }),
      "run: an event": updating(async (id) =>
        (await counters.run(id, (system) => system.events.set(count))).facts.sent
      ),
      "run: an event and a resolver": updating(async (id) =>
        (await counters.run(id, (system) => system.facts.count = count)).facts.sent
      ),
    });
  }
}
