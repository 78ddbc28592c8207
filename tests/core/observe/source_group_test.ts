/** Many sources that read the same facts, which is when they form a group. */

import { assert, assertEquals } from "@std/assert";
import { createModule, createStore, type Loose, t } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import { selectorSource, type Source } from "../../../core/observe/mod.ts";
import { followersOf } from "../../adapters/frameworks/followers.ts";
import { Random } from "../../simulation/kit/mod.ts";
import { flush } from "../../support/clock.ts";
import { assertError, harness, only } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

const ROWS = 60;
const ids = Array.from({ length: ROWS }, (_, id) => id);

function setup(moreFacts = {}) {
  const { errors, options } = harness();
  const list = () => t.array<number>().default(() => ids.map(() => 0));
  const facts = { left: list(), right: list(), mode: t.number().default(0), ...moreFacts };
  const store: Loose = createStore({
    module: createModule("rows", { schema: { facts } }),
    ...options,
  });
  store.start();
  return { store, errors, [Symbol.dispose]: store.destroy };
}

function outcomeOf(read: () => unknown): unknown {
  try {
    return read();
  } catch {
    return "failed";
  }
}

const SELECTORS: ((state: Loose, id: number) => unknown)[] = [
  (state, id) => state.left[id],
  (state, id) => state.mode === 0 ? state.left[id] : state.right[id],
  (state, id) => state.left[id] === 1 ? state.right[id] : state.mode + state.right[id],
  (state, id) => state.left[id] === 2 ? state.left[id].missing.field : state.left[id],
];

Deno.test("rows that select from one list share one subscription to it", () => {
  using app = setup();
  const heard: number[] = [];
  const stops = ids.map((id) =>
    selectorSource(app.store, (state: Loose) => state.left[id]).subscribe(() => heard.push(id))
  );
  assert(followersOf(app.store, "left") < ROWS / 3);
  for (const id of [3, 40, 40]) {
    app.store.facts.left = app.store.facts.left.with(id, heard.length + 1);
  }
  assertEquals(heard, [3, 40, 40]);
  for (const stop of stops) stop();
  assertEquals(followersOf(app.store, "left"), 0);
});

/** Changes, reads and subscribes at random, in batches and outside, and checks what each row shows. */
function runScript(seed: number): void {
  using app = setup();
  const { facts } = app.store;
  const random = new Random(seed);
  const kinds = [random.pick(SELECTORS), random.pick(SELECTORS)];
  const rows = ids.map((id) => {
    const select = (state: Loose) => kinds[id % 5 === 0 ? 0 : 1](state, id);
    const source: Source = selectorSource(app.store, select);
    const row = { source, select, shown: undefined as unknown, stop() {}, subscribe };
    function subscribe(): void {
      row.stop();
      row.shown = outcomeOf(() => source.get());
      row.stop = source.subscribe(() => {
        const next = outcomeOf(() => source.get());
        assert(next !== row.shown || next === "failed");
        row.shown = next;
      });
    }
    subscribe();
    return row;
  });
  const expected = (row: typeof rows[0]) => outcomeOf(() => row.select(facts));

  function act(): void {
    const row = random.pick(rows);
    const side = random.pick(["left", "right"]);
    const value = random.pick([0, 1, 2]);
    random.pick([
      () => facts[side] = facts[side].with(random.pick(ids), value),
      () => facts[side] = ids.map(() => value),
      () => facts.mode = value,
      () => assertEquals(outcomeOf(() => row.source.get()), expected(row)),
      () => row.source.refresh!(),
      () => row.subscribe(),
    ])();
  }
  function actAndUndo(): void {
    const before = { ...facts };
    for (let count = 0; count < 4; count++) act();
    if (random.pick([true, false])) Object.assign(facts, before);
  }

  for (let step = 0; step < 60; step++) {
    if (step % 2 === 0) act();
    else app.store.batch(actAndUndo);
    assertEquals(rows.map((row) => row.shown), rows.map(expected), `seed ${seed}, step ${step}`);
  }
  assertEquals(app.errors, []);
}

Deno.test("each row has the right value at any moment, and hears of just its own changes", () => {
  for (let seed = 1; seed <= 12; seed++) runScript(seed);
});

Deno.test("a row whose listener loops is stopped, and the other rows end up right", () => {
  using app = setup();
  const { facts } = app.store;
  const shown = ids.map(() => 0);
  for (const id of ids) {
    const source = selectorSource(app.store, (state: Loose) => state.mode);
    source.subscribe(() => {
      shown[id] = source.get();
      if (id === 40) facts.mode++;
    });
  }
  facts.mode++;
  assertError(only(app.errors), "RUNAWAY_LOOP", "mode");
  assertEquals(shown.toSpliced(40, 1), ids.slice(1).map(() => facts.mode));
});

Deno.test("rows that stop reading an entry cancel its load, though their values stay the same", async () => {
  const server = new Server<void, string>();
  using app = setup({ name: query((_: void, { signal }) => server.ask(undefined, signal)) });
  const select = (state: Loose) => state.mode === 0 ? state.name.get().data : undefined;
  for (const _ of ids) selectorSource(app.store, select).subscribe(() => {});
  await flush();
  assertEquals(server.aborted, [false]);
  app.store.facts.mode = 1;
  await flush();
  assertEquals(server.aborted, [true]);
});
