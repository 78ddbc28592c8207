import { assertEquals } from "@std/assert";
import {
  collection,
  createModule,
  createSystem,
  each,
  type HistoryConfig,
  t,
} from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { timeTravelSource } from "../../../core/observe/mod.ts";
import { flush } from "../../support/clock.ts";
import { assertFails, started } from "../../support/harness.ts";
import { Server } from "../../support/server.ts";

/** An editor that saves its text, and whose saving leaves a note in two places meanwhile. */
async function editor(history: boolean | HistoryConfig, timeTravel = false) {
  const server = new Server<string>();
  const module = createModule("editor", {
    schema: {
      facts: {
        text: t.string().default(""),
        saved: t.string().default(""),
        note: t.string().default(""),
        notes: collection<string, string>(),
      },
    },
    constraints: {
      saved: { when: (f) => f.text !== f.saved, require: (f) => ({ type: "SAVE", text: f.text }) },
    },
    resolvers: {
      save: {
        requirement: "SAVE",
        async resolve({ text }, { facts, signal }) {
          facts.note = `saving ${text}`;
          facts.notes.set(text, "saving");
          await server.ask(text, signal);
          facts.saved = text;
        },
      },
    },
  });
  const system = await started(createSystem({ module, history, debug: { timeTravel } }));
  const type = (text: string) => (system.facts.text = text, flush());
  return { server, system, facts: system.facts, history: system.history!, type };
}

Deno.test("history records the chosen facts alone, and an undone edit is saved", async () => {
  const { server, facts, history, type } = await editor({ include: ["text"] });
  for (const text of ["a", "ab"]) {
    await type(text);
    await server.calls.at(-1)!.reply();
  }
  assertEquals(history.snapshots.map((step) => step.facts), [{ text: "" }, { text: "a" }, {
    text: "ab",
  }]);
  history.goBack();
  assertEquals([facts.text, facts.saved], ["a", "ab"]);
  await flush();
  await server.calls[2].reply();
  assertEquals([facts.saved, history.currentIndex, history.snapshots.length], ["a", 1, 3]);
});

Deno.test("a move through history cancels only what it makes unwanted", async () => {
  const { server, facts, history, type } = await editor({ exclude: ["saved", "note"] });
  await type("a");
  facts.notes.set("mine", "x");
  await flush();
  history.goBack();
  assertEquals([server.aborted, facts.notes.has("mine")], [[false], false]);
  history.goBack();
  assertEquals([server.aborted, facts.note], [[true], ""]);
});

Deno.test("C1: a cancelled run's writes never come back through undo or redo", async () => {
  for (const kind of ["history", "debug"] as const) {
    const { system, facts, type } = await editor(kind === "history", kind === "debug");
    const controls = system[kind]!;
    await type("a");
    assertEquals(controls.snapshots[1].facts.note, "saving a");
    await type("b");
    for (const move of [controls.goBack, controls.goBack, controls.goForward, controls.goForward]) {
      move();
      assertEquals([facts.note, facts.notes.size], ["", 0], kind);
    }
    assertEquals([facts.text, controls.export().includes("saving")], ["b", false]);
  }
});

Deno.test("C1: a write that redo has put back still goes when its run is cancelled", async () => {
  const { facts, history, type } = await editor({ include: ["note", "notes"] });
  await type("a");
  history.goBack();
  history.goForward();
  assertEquals([facts.note, facts.notes.size], ["saving a", 1]);
  await type("");
  assertEquals([facts.note, facts.notes.size], ["", 0]);
  assertEquals(history.snapshots.length, 1, "the step that it made has gone with it");
});

Deno.test("undo keeps what a finished run wrote", async () => {
  const { server, facts, history, type } = await editor(true);
  await type("a");
  await server.calls[0].reply();
  history.goBack();
  assertEquals([facts.note, facts.saved, [...facts.notes.keys()]], ["saving a", "", ["a"]]);
});

Deno.test("undo puts a deleted key back in its place, and touches no other entry", async () => {
  const { system, facts, history } = await editor(true);
  facts.notes.replace([["a", "1"], ["b", "2"], ["c", "3"]]);
  await flush();
  facts.notes.delete("b");
  await flush();
  const changed: string[] = [];
  system.facts.$store.subscribeAll(() => changed.push([...facts.notes.keys()].join("")));
  history.goBack();
  history.import(history.export());
  history.goForward();
  history.goBack();
  assertEquals(changed, ["abc", "ac", "abc"]);
});

Deno.test("clear() makes the present the first step, and goTo(0) finds the oldest", async () => {
  const { facts, history, type } = await editor({ include: ["text"], maxSnapshots: 2 });
  for (const text of "abc") await type(text);
  history.goTo(0);
  assertEquals(facts.text, "b");
  facts.text = "opened";
  history.clear();
  await type("edited");
  history.goBack(5);
  assertEquals([facts.text, history.snapshots.length], ["opened", 2]);
});

Deno.test("useTimeTravel's source takes history where there is one", async () => {
  const { system, facts, type } = await editor({ include: ["text"] }, true);
  await type("a");
  facts.note = "mine";
  await flush();
  timeTravelSource(system).get()!.undo();
  assertEquals([facts.text, facts.note], ["", "mine"]);
});

Deno.test("a module that is registered late is no step, and its first edit can be undone", async () => {
  const counter = createModule("counter", { schema: { facts: { n: t.number().default(0) } } });
  const first = await started(
    createSystem({ modules: { a: counter }, history: { include: ["b.*"] } }),
  );
  const system = first.registerModule("b", counter);
  await flush();
  system.facts.a.n = system.facts.b.n = 1;
  system.history!.goBack();
  assertEquals([system.facts.a.n, system.facts.b.n, system.history!.snapshots.length], [1, 0, 2]);
});

Deno.test("a mistake in the history option is named", () => {
  const module = createModule("m", { schema: { facts: { text: t.string() } } });
  const make = (history: unknown) => () => createSystem({ module, history: history as true });
  assertFails(make({ exclude: ["txet"] }), "UNKNOWN_NAME", "history.exclude", "txet");
  assertFails(make({ include: "text" }), "INVALID_OPTION", "history.include");
  assertFails(make({ maxSnapshots: 0 }), "INVALID_OPTION", "history.maxSnapshots");
  assertEquals(make(false)().history, null);
});

/** Rows that are loaded into the collection that the user edits. */
async function files(cancel?: "never") {
  const server = new Server<number>();
  const module = createModule("files", {
    schema: { facts: { ids: t.array<number>().default([]), rows: collection<number, string>() } },
    constraints: {
      loaded: each((f) => f.ids, (id) => ({
        when: (f) => !f.rows.has(id),
        require: { type: "LOAD", id },
      })),
    },
    resolvers: {
      load: {
        requirement: "LOAD",
        cancel,
        async resolve({ id }, { facts, signal }) {
          await server.ask(id, signal);
          facts.rows.set(id, `file ${id}`);
        },
      },
      create: { requirement: "CREATE", resolve: ({ id }, { facts }) => facts.rows.set(id, "new") },
    },
  });
  const system = await started(
    createSystem({ module, history: { include: ["rows"] }, debug: { timeTravel: true } }),
  );
  async function load(id: number) {
    system.facts.ids = [...system.facts.ids, id];
    await flush();
    await server.calls.at(-1)!.reply();
  }
  const { rows } = system.facts;
  return { server, system, rows, history: system.history!, load, shown: () => [...rows.values()] };
}

Deno.test("a loaded entry is no step, and no move unloads it", async () => {
  for (const cancel of [undefined, "never"] as const) {
    const { server, system, rows, history, load, shown } = await files(cancel);
    await load(1);
    assertEquals(history.snapshots.map((step) => step.facts), [{ rows: new Map([[1, "file 1"]]) }]);
    rows.set(1, "edited");
    await load(2);
    rows.set(2, "edited");
    await flush();
    history.goBack();
    assertEquals(shown(), ["edited", "file 2"]);
    history.goBack();
    assertEquals(shown(), ["file 1", "file 2"]);
    await load(3);
    assertEquals((history.snapshots[0].facts.rows as Map<number, string>).size, 3);
    history.import(history.export());
    history.goForward(2);
    await flush();
    assertEquals([shown(), server.calls.length], [["edited", "edited", "file 3"], 3]);
    system.debug!.goTo(0);
    assertEquals(shown(), [], "a debugger sees the past as it was");
  }
});

Deno.test("an entry that a run adds when asked by hand is a step", async () => {
  const { system, history, load, shown } = await files();
  await system.run({ type: "CREATE", id: 9 });
  await load(1);
  history.goBack();
  assertEquals(shown(), ["file 1"]);
  history.goForward();
  assertEquals(shown(), ["new", "file 1"]);
});

/** A quantity that a server brings down to 5. */
async function capped() {
  const server = new Server<number>();
  const module = createModule("capped", {
    schema: { facts: { n: t.number().default(0), toast: t.string().default("") } },
    constraints: { inStock: { when: (f) => f.n > 5, require: { type: "CAP" } } },
    resolvers: {
      cap: {
        requirement: "CAP",
        resolve: async (_, { facts, signal }) => (await server.ask(0, signal), facts.n = 5),
      },
      set: { requirement: "SET", resolve: ({ n }, { facts }) => facts.n = n },
    },
  });
  const system = await started(createSystem({ module, history: { include: ["n"] } }));
  const answer = async () => (await flush(), await server.calls.at(-1)!.reply());
  for (const n of [1, 9]) system.facts.n = n, await flush();
  await answer();
  const history = system.history!;
  const steps = () => history.snapshots.map((step) => step.facts.n);
  return { system, facts: system.facts, history, answer, steps };
}

Deno.test("undo gets past a step that the app repairs, and redo is kept", async () => {
  const { facts, history, answer, steps } = await capped();
  history.goBack();
  facts.toast = "Undone";
  await answer();
  assertEquals([facts.n, history.currentIndex, steps()], [5, 2, [0, 1, 9, 5]]);
  history.goBack();
  assertEquals(facts.n, 1);
});

Deno.test("an edit after the app's answer to a move is undone to what was shown", async () => {
  const { facts, history, answer } = await capped();
  history.goBack();
  await answer();
  facts.n = 2;
  history.goBack();
  assertEquals(facts.n, 5);
});

Deno.test("what the user does while the app answers a move is a step", async () => {
  for (const isByRun of [false, true]) {
    const { system, facts, history, steps } = await capped();
    history.goBack();
    if (isByRun) await system.run({ type: "SET", n: 3 });
    else facts.n = 3;
    await flush();
    assertEquals(steps(), [0, 1, 9, 3]);
  }
});

Deno.test("an effect's answer to a move leaves redo alone", async () => {
  let stamps = 0;
  const module = createModule("m", {
    schema: { facts: { n: t.number().default(0), stamp: t.number().default(0) } },
    effects: { stamp: { deps: ["n"], run: (facts) => void (facts.stamp = ++stamps) } },
  });
  const system = await started(createSystem({ module, history: true }));
  for (const n of [1, 2]) system.facts.n = n, await flush();
  system.history!.goBack();
  await flush();
  system.history!.goForward();
  assertEquals(system.facts.n, 2);
});

Deno.test("a move while paused records first, so that redo loses nothing", async () => {
  const { facts, history, type } = await editor({ include: ["text"] });
  await type("a");
  history.pause();
  await type("ab");
  history.goBack();
  assertEquals(facts.text, "a");
  history.goForward();
  assertEquals(facts.text, "ab");
});

Deno.test("a move takes a click's event as one step, and drops a fraction", async () => {
  const { facts, history, type } = await editor({ include: ["text"] });
  for (const text of "abc") await type(text);
  history.goBack(new Event("click") as never);
  history.goBack(1.5);
  assertEquals(facts.text, "a");
});

Deno.test("no use of the controls while stored state loads lets an undo wipe it out", async () => {
  const module = createModule("m", { schema: { facts: { n: t.number().default(0) } } });
  for (const control of ["goBack", "clear", "export", "pause"] as const) {
    const getItem = () => Promise.resolve('{"$setpoint":1,"version":0,"facts":{"n":7}}');
    const plugins = [persistencePlugin({ key: "m", storage: { getItem, setItem() {} } })];
    using system = createSystem({ module, plugins, history: true });
    system.start();
    system.history![control]();
    system.history!.resume();
    await system.settle();
    system.history!.goBack();
    assertEquals(system.facts.n, 7, control);
  }
});
