/** Two sides write one collection while their messages are delayed: a mirror and its worker, or two tabs. */
import { type Collection, collection, createModule, createSystem } from "@setpoint/core";
import { wired } from "../adapters/worker/setup.ts";
import { KEY, MemoryStorage, persisted } from "../core/plugins/persistence/support.ts";
import { check, type Random, scenario } from "./kit/mod.ts";

interface Step {
  side: 0 | 1;
  act: "set" | "delete" | "reverse" | "clear" | "send" | "hear";
  key: number;
}

type Rows = Collection<number, number>;

const module = createModule("m", { schema: { facts: { rows: collection<number, number>() } } });
const text = (rows: Iterable<unknown>) => JSON.stringify([...rows]);

function generate(random: Random): { steps: Step[] } {
  const weights = { set: 8, delete: 4, reverse: 1, clear: 0.5, send: 4, hear: 4 };
  return {
    steps: random.list(1, 25, () => ({
      side: random.pick([0, 1]),
      act: random.weighted(weights),
      key: random.int(0, 5),
    })),
  };
}

/** Carries out writes, and knows what must become of the keys that only one side has written. */
class Writers {
  readonly #last = new Map<number, { sides: Set<number>; value: number | undefined }>();
  #isWholeWritten = false;

  write(rows: Rows, { side, act, key }: Step, value: number): void {
    if (act === "set" || act === "delete") {
      if (act === "set") rows.set(key, value);
      else rows.delete(key);
      const sides = this.#last.get(key)?.sides ?? new Set();
      this.#last.set(key, { sides: sides.add(side), value: rows.get(key) });
    } else {
      rows.replace(act === "clear" ? [] : [...rows].reverse());
      this.#isWholeWritten = true;
    }
  }

  check(a: Rows, b: Rows): void {
    const detail = () => `${text(a)} and ${text(b)}`;
    check(text(a) === text(b) && a.size === b.size, "both sides end the same", detail);
    for (const [key, { sides, value }] of this.#isWholeWritten ? [] : this.#last) {
      check(sides.size > 1 || a.get(key) === value, "an entry that one side wrote is kept", detail);
    }
  }
}

scenario({
  name: "mirrored_rows",
  seeds: 100,
  generate,
  async play({ steps }) {
    using env = await wired({ module });
    const sides = [env.mirror.facts.rows, env.system.facts.rows];
    const writers = new Writers();
    for (const [at, step] of steps.entries()) {
      if (step.act === "send") await env.wire.page.deliver();
      else if (step.act === "hear") await env.wire.worker.deliver();
      else writers.write(sides[step.side], step, at);
    }
    await env.wire.drain();
    await env.poll();
    writers.check(sides[0], sides[1]);
    check(env.errors.length === 0, "nothing is refused", () => `${env.errors}`);
  },
});

scenario({
  name: "tabbed_rows",
  seeds: 200,
  generate,
  async play({ steps }) {
    // Each tab has a cache of the storage, which learns of the other's write when the tab hears of it.
    let stored: string | undefined;
    const [one, two] = [0, 1].map(() => {
      const storage = new MemoryStorage();
      const { options, plugin, clock } = persisted(storage, { syncTabs: true, debounce: 1e6 });
      return {
        storage,
        plugin,
        clock,
        system: createSystem({ module, ...options }),
        news: [] as string[],
      };
    });
    const tabs = [one, two];
    const noteWrite = (side: number) => {
      const { storage } = tabs[side];
      if (storage.writes.splice(0).length > 0) tabs[1 - side].news.push(stored = storage.text!);
    };
    const send = async (side: number) => (await tabs[side].plugin.flush(), noteWrite(side));
    const hear = (side: number) => {
      const { storage, news } = tabs[side];
      if (news.length === 0) return;
      storage.items.set(KEY, stored!);
      dispatchEvent(
        Object.assign(new Event("storage"), {
          key: KEY,
          newValue: news.shift(),
          storageArea: storage,
        }),
      );
      noteWrite(side);
    };
    try {
      const writers = new Writers();
      for (const [at, step] of steps.entries()) {
        for (const { clock } of tabs) await clock.advance(1);
        if (step.act === "send") await send(step.side);
        else if (step.act === "hear") hear(step.side);
        else writers.write(tabs[step.side].system.facts.rows, step, at);
      }
      for (const side of [0, 1]) await send(side);
      for (let round = 0; one.news.length + two.news.length > 0; round++) {
        check(round < 50, "the tabs come to rest");
        for (const side of [0, 1]) hear(side), await send(side);
      }
      writers.check(one.system.facts.rows, two.system.facts.rows);
    } finally {
      for (const { system } of tabs) system.destroy();
    }
  },
});
