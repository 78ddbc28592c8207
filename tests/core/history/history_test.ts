import { assertEquals } from "@std/assert";
import { collection, createModule, createSystem, type HistoryConfig, t } from "@setpoint/core";
import { timeTravelSource } from "../../../core/observe/time_travel.ts";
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
