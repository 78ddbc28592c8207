/** Undo and redo beside a list of Maps, while rows are loaded into the collection that is edited. */
import { collection, createModule, createSystem, each, t } from "@setpoint/core";
import { check, flush, type Random, scenario } from "./kit/mod.ts";

interface Step {
  kind: "show" | "hide" | "answer" | "edit" | "delete" | "undo" | "redo";
  key: number;
}

function generate(random: Random): { steps: Step[] } {
  const last = random.pick([1, 4]);
  const weights = { show: 4, hide: 1, answer: 4, edit: 4, delete: 1, undo: 4, redo: 2 };
  return {
    steps: random.list(1, 40, () => ({ kind: random.weighted(weights), key: random.int(0, last) })),
  };
}

const text = (entries: Iterable<unknown>) => JSON.stringify([...entries].sort());

scenario({
  name: "undo",
  seeds: 200,
  generate,
  async play({ steps }, log) {
    const answers = new Map<number, (value: number) => void>();
    const module = createModule("m", {
      schema: { facts: { ids: t.array<number>().default([]), rows: collection<number, number>() } },
      constraints: {
        loaded: each((f) => f.ids, (id) => ({
          when: (f) => !f.rows.has(id),
          require: { type: "LOAD", id },
        })),
      },
      resolvers: {
        load: {
          requirement: "LOAD",
          async resolve({ id }, { facts }) {
            facts.rows.set(id, await new Promise<number>((resolve) => answers.set(id, resolve)));
          },
        },
      },
    });
    using system = createSystem({ module, history: { include: ["rows"] } });
    const { facts } = system;
    const history = system.history!;
    system.start();

    let model = [new Map<number, number>()];
    let index = 0;
    for (const [at, { kind, key }] of steps.entries()) {
      const next = new Map(model[index]);
      if (kind === "show") facts.ids = [...facts.ids, key];
      else if (kind === "hide") facts.ids = facts.ids.filter((id) => id !== key);
      else if (kind === "undo") history.goBack(), index = Math.max(index - 1, 0);
      else if (kind === "redo") history.goForward(), index = Math.min(index + 1, model.length - 1);
      else if (kind === "answer") {
        answers.get(key)?.(at);
        const isWanted = facts.ids.includes(key) && !next.has(key);
        for (const step of isWanted ? model : []) if (!step.has(key)) step.set(key, at);
      } else if (kind === "edit" ? next.set(key, at) : next.delete(key)) {
        kind === "edit" ? facts.rows.set(key, at) : facts.rows.delete(key);
        model = [...model.slice(0, ++index), next];
      }
      await flush();

      // Two steps that loads have made alike may have become one.
      const kept = history.snapshots.map((step) => text(step.facts.rows as Map<number, number>));
      for (let i = model.length - 1; i > 0 && model.length > kept.length; i--) {
        if (text(model[i]) !== text(model[i - 1])) continue;
        model.splice(i, 1);
        if (index >= i) index--;
      }
      const detail = () => `${kind} ${key}: ${text(facts.rows)} of ${kept}, not ${model.map(text)}`;
      log?.(`${kind} ${key} → ${text(model[index])}`);
      check(text(facts.rows) === text(model[index]), "a move keeps what was loaded", detail);
      check(`${kept}` === `${model.map(text)}`, "only an edit is a step", detail);
    }
  },
});
