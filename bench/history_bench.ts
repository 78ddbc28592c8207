// Time travel should cost what changed, whatever the size of the system.
import { collection, createModule, createSystem, t } from "@setpoint/core";
import { compare, type Subject } from "./measure.ts";

function recording(size: number) {
  const fact = t.number().default(0);
  const rest: object = Object.fromEntries(
    Array.from({ length: size - 1 }, (_, i) => [`f${i}`, fact]),
  );
  const module = createModule("wide", { schema: { facts: { ...rest, count: fact } } });
  const system = createSystem({ module, debug: { timeTravel: true } });
  system.start();
  return system;
}

const snapshotting = (size: number) => (): Subject => {
  const system = recording(size);
  return {
    step: (n) => (system.facts.count = n, system.settle()),
    done: () => system.debug!.currentIndex === 99,
  };
};

const navigating = (size: number) => (): Subject => {
  const system = recording(size);
  const history = system.debug!;
  return {
    async step(n) {
      system.facts.count = n;
      await system.settle();
      history.goBack();
      const undone = system.facts.count;
      history.goForward();
      if (undone === n) throw new Error("Nothing was undone");
    },
    done: (n) => system.facts.count === n,
  };
};

const options = { times: 200, async: true };

compare("a write and its snapshot", options, {
  "10 facts": snapshotting(10),
  "10,000 facts": snapshotting(10_000),
});

compare("a write, an undo and a redo", options, {
  "10 facts": navigating(10),
  "10,000 facts": navigating(10_000),
});

const editing = (size: number) => (): Subject => {
  const module = createModule("table", {
    schema: { facts: { rows: collection<number, number>() } },
  });
  const system = createSystem({ module, history: true });
  const { rows } = system.facts;
  for (let id = 0; id < size; id++) rows.set(id, 0);
  system.start();
  return {
    async step(n) {
      rows.set(n % size, n);
      await system.settle();
      system.history!.goBack();
      if (rows.get(n % size) === n) throw new Error("Nothing was undone");
      system.history!.goForward();
    },
    done: (n) => rows.get(n % size) === n,
  };
};

compare("a write to a collection, an undo and a redo", options, {
  "100 entries": editing(100),
  "100,000 entries": editing(100_000),
});
