import { assertEquals, assertRejects, assertStrictEquals, assertThrows } from "@std/assert";
import { stub } from "@std/testing/mock";
import { assertType, type IsExact } from "@std/testing/types";
import {
  type EffectExecutorMap,
  type EffectExecutorMapBase,
  emergentSystem,
  type EventHandlerMap,
  type EventLoopConfig,
} from "@setpoint/core/loop";
import { SetpointError } from "../../../core/error.ts";

type Effect =
  | { type: "note"; text: string }
  | { type: "call"; run: () => unknown }
  | { type: "send"; event: Event };
type Event = { type: "do"; effects: Effect[] };
type Config = EventLoopConfig<Event, Effect, null, null, { notes: string[] }>;

const note = (text: string): Effect => ({ type: "note", text });
const call = (run: () => unknown): Effect => ({ type: "call", run });
const event = (...effects: Effect[]): Event => ({ type: "do", effects });
const boom = new Error("boom");
const throwBoom = () => {
  throw boom;
};
const drain = () => new Promise((resolve) => setTimeout(resolve));

function setUp(overrides: Partial<Config> = {}) {
  const notes: string[] = [];
  const loop = emergentSystem<Event, Effect, null, null, { notes: string[] }>()({
    getState: () => null,
    handlers: { do: (_state, { effects }) => effects },
    executors: {
      note: ({ text }, { notes }) => notes.push(text),
      call: ({ run }) => run(),
      send: ({ event }, { dispatch }) => dispatch(event),
    },
    handlerContext: null,
    executorContext: Object.freeze({ notes }),
    ...overrides,
  });
  return { loop, notes };
}

Deno.test("synchronous effects, nested events' too, have run in order when dispatch returns", () => {
  const { loop, notes } = setUp();
  loop.dispatch(event(note("a"), { type: "send", event: event(note("b"), note("c")) }, note("d")));
  assertEquals(notes, ["a", "b", "c", "d"]);
});

Deno.test("an async executor delays only the later effects of its own event", async () => {
  const { loop, notes } = setUp();
  const gate = Promise.withResolvers<void>();
  loop.dispatch(event(note("a"), call(() => gate.promise), note("c")));
  loop.dispatch(event(note("b")));
  await drain();
  assertEquals(notes, ["a", "b"]);
  gate.resolve();
  await drain();
  assertEquals(notes, ["a", "b", "c"]);
});

Deno.test("a thenable is awaited, and a result that only has a `then` field is not", async () => {
  const { loop, notes } = setUp();
  loop.dispatch(event(call(() => ({ then: "later" })), note("a")));
  loop.dispatch(event(call(() => ({ then: (done: () => void) => done() })), note("b")));
  assertEquals(notes, ["a"]);
  await drain();
  assertEquals(notes, ["a", "b"]);
});

Deno.test("a handler gets the current state, the event and its context", () => {
  type Add = { type: "add"; n: number };
  type Store = { type: "store"; n: number };
  let total = 0;
  const loop = emergentSystem<Add, Store, number, { scale: number }, object>()({
    getState: () => total,
    handlers: { add: (state, { n }, { scale }) => [{ type: "store", n: state + n * scale }] },
    executors: { store: ({ n }) => total = n },
    handlerContext: { scale: 10 },
    executorContext: {},
  });
  loop.dispatch({ type: "add", n: 1 });
  loop.dispatch({ type: "add", n: 2 });
  assertEquals(total, 30);
});

Deno.test("handleEvent runs nothing, and executeEffects waits for everything", async () => {
  const { loop, notes } = setUp();
  loop.subscribe(() => notes.push("heard"));
  const source = event(call(drain), note("a"));
  const effects = loop.handleEvent(source);
  assertEquals(notes, []);
  await loop.executeEffects(effects, source);
  assertEquals(notes, ["a"]);
  assertStrictEquals(
    await assertRejects(() => loop.executeEffects([call(throwBoom)], source)),
    boom,
  );
});

Deno.test("with no hook, a synchronous error is thrown and ends its event only", () => {
  const { loop, notes } = setUp();
  assertStrictEquals(assertThrows(() => loop.dispatch(event(call(throwBoom), note("a")))), boom);
  loop.dispatch(event(note("b")));
  assertEquals(notes, ["b"]);
});

Deno.test("with no hook, an error after dispatch has returned is logged", async () => {
  using logged = stub(console, "error");
  const { loop, notes } = setUp();
  loop.dispatch(event(call(() => Promise.reject(boom)), note("a")));
  loop.dispatch(event(call(() => Promise.resolve()), call(throwBoom), note("b")));
  await drain();
  assertEquals(logged.calls.map(({ args }) => args[1]), [boom, boom]);
  assertEquals(notes, []);
});

Deno.test("onExecutorError takes both kinds of error, and the later effects run", async () => {
  const seen: unknown[] = [];
  const { loop, notes } = setUp({ onExecutorError: (...args) => seen.push(args) });
  const source = event(call(throwBoom), call(() => Promise.reject(boom)), note("a"));
  loop.dispatch(source);
  await drain();
  assertEquals(seen, [[boom, source.effects[0], source], [boom, source.effects[1], source]]);
  assertEquals(notes, ["a"]);
});

Deno.test("an error that onExecutorError rethrows ends the event", () => {
  const { loop, notes } = setUp({ onExecutorError: throwBoom });
  assertThrows(() => loop.dispatch(event(call(throwBoom), note("a"))), Error, "boom");
  assertEquals(notes, []);
});

Deno.test("listeners hear before effects run, until they unsubscribe", () => {
  const { loop, notes } = setUp();
  const stop = loop.subscribe(({ type }, effects) => notes.push(`${type} ${effects.length}`));
  loop.dispatch(event(note("a")));
  stop();
  loop.dispatch(event(note("b")));
  assertEquals(notes, ["do 1", "a", "b"]);
});

Deno.test("a listener's error goes to the hook or the log, and stops nothing", () => {
  using logged = stub(console, "error");
  const seen: unknown[] = [];
  for (const hooks of [{}, { onListenerError: (error: unknown) => seen.push(error) }]) {
    const { loop, notes } = setUp(hooks);
    loop.subscribe(throwBoom);
    loop.subscribe(() => notes.push("heard"));
    loop.dispatch(event(note("a")));
    assertEquals(notes, ["heard", "a"]);
  }
  assertEquals(seen, [boom]);
  assertEquals(logged.calls.map(({ args }) => args[1]), [boom]);
});

Deno.test("what every object inherits is neither a handler nor an executor", () => {
  const missing: string[] = [];
  const { loop, notes } = setUp({
    onHandlerNotFound: ({ type }) => missing.push(type),
    onExecutorNotFound: (_event, { type }) => missing.push(type),
  });
  for (const type of ["toString", "constructor", "__proto__", "valueOf", "unknown"]) {
    loop.dispatch({ type } as Event);
    loop.dispatch(event({ type } as Effect, note(type)));
    assertEquals(missing.splice(0), [type, type]);
    assertEquals(notes.splice(0), [type]);
  }
});

Deno.test("a handler counts if it is named toString, is inherited, or is added later", () => {
  const handlers = Object.create({ inherited: () => [note("inherited")] });
  handlers.toString = () => [note("toString")];
  const { loop, notes } = setUp({ handlers });
  handlers.late = () => [note("late")];
  for (const type of ["inherited", "toString", "late"]) loop.dispatch({ type } as Event);
  assertEquals(notes, ["inherited", "toString", "late"]);
});

Deno.test("a handler that returns no array is named", () => {
  const { loop } = setUp();
  const error = assertThrows(() => loop.dispatch({ type: "do" } as Event), SetpointError, '"do"');
  assertEquals(error.code, "INVALID_EFFECTS");
});

Deno.test("a cycle of events is stopped, even if it branches and its errors are caught", () => {
  const cycle = event();
  cycle.effects.push({ type: "send", event: cycle }, { type: "send", event: cycle });
  assertEquals(assertThrows(() => setUp().loop.dispatch(cycle), SetpointError).code, "EVENT_CYCLE");

  const codes: string[] = [];
  const { loop, notes } = setUp({
    onExecutorError: (error) => codes.push((error as SetpointError).code),
  });
  loop.dispatch(cycle);
  loop.dispatch(event(note("still working")));
  assertEquals([codes, notes], [["EVENT_CYCLE"], ["still working"]]);
});

Deno.test("after dispose, dispatch does nothing and an event under way finishes", async () => {
  const { loop, notes } = setUp({ onDispose: () => notes.push("disposed") });
  loop.dispatch(event(call(drain), { type: "send", event: event(note("nested")) }, note("last")));
  loop.subscribe(() => notes.push("heard"));
  loop.dispose();
  loop.dispose();
  loop.dispatch(event(note("late")));
  await drain();
  assertEquals(notes, ["disposed", "last"]);
});

Deno.test("the map types narrow each entry and demand them all", () => {
  type Key = { type: "down"; key: string } | { type: "up" };
  const handlers = {
    down: (_state, { key }) => {
      assertType<IsExact<typeof key, string>>(true);
      return [note(key)];
    },
    // @ts-expect-error: not an effect
    up: () => [{ type: "other" }],
  } satisfies EventHandlerMap<Key, Effect, null, null>;
  // @ts-expect-error: `up` is missing
  const _partial: EventHandlerMap<Key, Effect, null, null> = { down: handlers.down };
  const _executors: EffectExecutorMap<{ type: "a" }, Key, object> = {
    // @ts-expect-error: `key` is missing
    a: (_effect, { dispatch }) => dispatch({ type: "down" }),
  };
  const _base: EffectExecutorMapBase<{ type: "a" }, object> = {
    // @ts-expect-error: the base map has no `dispatch`
    a: (_effect, context) => context.dispatch,
  };
  assertEquals(handlers.down(null, { type: "down", key: "x" }), [note("x")]);
});

Deno.test("a listener that is added during a dispatch hears only later events", () => {
  const { loop } = setUp();
  let heard = 0;
  function listenOnce(): void {
    const stop = loop.subscribe(() => {
      stop();
      if (++heard < 100) listenOnce();
    });
  }
  listenOnce();
  loop.dispatch(event());
  assertEquals(heard, 1);
  loop.dispatch(event());
  assertEquals(heard, 2);
});
