/** A collection beside a plain Map, through events that throw, cancelled runs, undo and redo. */
import { collection, createModule, createSystem, t } from "@setpoint/core";
import type { Table } from "../../core/collection/mod.ts";
import { observe } from "../../core/observe/mod.ts";
import { runtimeOf } from "../../core/store/mod.ts";
import { check, flush, type Random, scenario } from "./kit/mod.ts";

type Change =
  | { op: "set"; key: number; value: number }
  | { op: "delete"; key: number }
  | { op: "replace"; keys: number[]; value: number };

interface Step {
  kind: "write" | "refused" | "cancelled" | "finished" | "undo" | "redo" | "follow";
  changes: Change[];
  key: number;
}

interface Target {
  set(key: number, value: number): unknown;
  delete(key: number): unknown;
  replace?(entries: [number, number][]): void;
  clear(): void;
}

function apply(target: Target, changes: Change[]): void {
  for (const change of changes) {
    if (change.op === "set") target.set(change.key, change.value);
    else if (change.op === "delete") target.delete(change.key);
    else if (target.replace) target.replace(change.keys.map((key) => [key, change.value]));
    else {
      target.clear();
      for (const key of change.keys) target.set(key, change.value);
    }
  }
}

function generate(random: Random): { steps: Step[] } {
  const last = random.pick([2, 5, 80]);
  const key = () => random.int(0, last);
  const change = (): Change => {
    const op = random.weighted({ set: 5, delete: 4, replace: 1 });
    const value = random.int(0, 2);
    return op === "replace"
      ? { op, value, keys: random.list(0, last, key) }
      : { op, value, key: key() } as Change;
  };
  const weights = { write: 5, refused: 2, cancelled: 2, finished: 2, undo: 3, redo: 2, follow: 1 };
  return {
    steps: random.list(1, 25, () => ({
      kind: random.weighted(weights),
      changes: random.list(1, 4, change),
      key: key(),
    })),
  };
}

const text = (entries: Iterable<unknown>) => JSON.stringify([...entries]);

scenario({
  name: "collection",
  seeds: 300,
  generate,
  async play({ steps }, log) {
    let finish = () => {};
    let before = "";
    const module = createModule("m", {
      schema: { facts: { rows: collection<number, number>(), job: t.number().default(-1) } },
      events: {
        refused(facts, at: number) {
          apply(facts.rows, steps[at].changes);
          throw new Error("refused");
        },
      },
      constraints: {
        job: { when: (f) => f.job >= 0, require: (f) => ({ type: "JOB", at: f.job }) },
      },
      resolvers: {
        job: {
          requirement: "JOB",
          resolve({ at }, { facts }) {
            apply(facts.rows, steps[at].changes);
            return new Promise<void>((resolve) => finish = resolve);
          },
        },
      },
      effects: {
        past: {
          run(f, prev) {
            wrongPast ||= !!prev &&
              (text(prev.rows) !== before || prev.rows.size !== JSON.parse(before).length);
            before = text(f.rows);
          },
        },
      },
    });
    let wrongPast = false;
    using system = createSystem({ module, history: { include: ["rows"] } });
    const { facts } = system;
    const history = system.history!;
    const followed = new Map<number, unknown>();
    let whole = text([]);
    system.watch("rows", (rows) => whole = text(rows));
    system.start();
    await flush();

    let model = new Map<number, number>();
    /** Every state that the collection has been left in. */
    const states = new Set([text(model)]);
    for (const [at, { kind, changes, key }] of steps.entries()) {
      if (kind === "write") apply(facts.rows, changes);
      else if (kind === "refused") {
        try {
          system.events.refused(at);
        } catch { /* As intended. */ }
      } else if (kind === "follow") {
        const source = observe(system, "entry", () => facts.rows.get(key));
        followed.set(key, source.get());
        source.subscribe(() => followed.set(key, source.get()));
      } else if (kind === "undo" || kind === "redo") {
        (kind === "undo" ? history.goBack : history.goForward)();
        model = new Map(history.snapshots[history.currentIndex].facts.rows as typeof model);
        check(states.has(text(model)), "history holds only what has been", () => text(model));
      } else {
        facts.job = at;
        await flush();
        if (kind === "finished") finish();
        await flush();
        facts.job = -1;
      }
      if (kind === "write" || kind === "finished") apply(model, changes);
      await flush();

      const expected = text(model);
      const detail = () => `${kind}: ${text(facts.rows)}, not ${expected}`;
      states.add(expected);
      log?.(`${kind} → ${expected}`);
      check(
        text(facts.rows) === expected && facts.rows.size === model.size,
        "it is as a Map",
        detail,
      );
      check(whole === expected, "watch has the whole of it", detail);
      check(!wrongPast, "prev is as of the effect's last run", detail);
      check([...followed].every(([k, v]) => model.get(k) === v), "followers are current", detail);
      const kept = (runtimeOf(system).facts.get("rows") as Table).rows().length;
      check(
        kept === new Set([...model.keys(), ...followed.keys()]).size,
        "no row is left behind",
        detail,
      );
    }
  },
});
