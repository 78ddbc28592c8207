import {
  asyncThunkCreator,
  buildCreateSlice,
  createSelector,
  createSlice,
  type PayloadAction,
} from "@reduxjs/toolkit";
import { assign, createMachine, fromPromise, setup } from "xstate";
import { createStore } from "zustand/vanilla";

export const cartSlice = createSlice({
  name: "shopping-cart",
  initialState: { count: 0, open: false, notes: ["gift"], coupon: null as string | null },
  reducers: {
    increment(state) {
      state.count++;
    },
    remove: (state, action: PayloadAction<number>) => {
      state.count -= action.payload;
    },
    toggle: (state) => {
      // Both at once.
      state.open = !state.open;
      state.coupon = "WELCOME";
    },
    note(state, { payload }: PayloadAction<string>) {
      state.notes.push(payload);
    },
    clamp(state, action: PayloadAction<number>) {
      state.count = Math.min(action.payload, 10);
    },
    redeem: {
      prepare: (code: string) => ({ payload: code.toUpperCase() }),
      reducer(state, action: PayloadAction<string>) {
        state.coupon = action.payload;
      },
    },
  },
  selectors: {
    noteCount: (state) => state.notes.length,
    doubled: createSelector([(state: { count: number }) => state.count], (count) => count * 2),
  },
});

export const thunkSlice = buildCreateSlice({ creators: { asyncThunk: asyncThunkCreator } })({
  name: "3rd party",
  initialState: 0,
  reducers: (create) => ({
    load: create.asyncThunk(() => Promise.resolve(1), { fulfilled: (_, { payload }) => payload }),
    bump: create.reducer((state) => state + 1),
  }),
});

export interface Counter {
  count: number;
  label: string;
  readonly doubled: number;
  add(by: number): void;
  rename(label: string): void;
  reset(): void;
  load(): Promise<void>;
}

export const createCounter = () =>
  createStore<Counter>((set) => ({
    count: 1,
    label: "clicks",
    get doubled() {
      return this.count * 2;
    },
    add: (by) => set((state) => ({ count: state.count + by })),
    rename: (label) => set({ label }),
    reset() {
      set({ count: -1, label: "none" });
    },
    load: async () => set({ count: await Promise.resolve(5) }),
  }));

/** Names and values that would break, or run as, code if they were pasted in. */
export const AWKWARD_TEXT = '"); throw 1; /* */ `${x}` \\ \u2028\n// @ts-expect-error';
export const awkwardStore = createStore(() => ({
  [AWKWARD_TEXT]: AWKWARD_TEXT,
  ["__proto__"]: 1,
  $store: 2,
  "a.b": 3,
  a_b: 4,
  rich: {
    ["__proto__"]: { admin: true },
    at: new Date(0),
    index: new Map<unknown, unknown>([[1n, new Set([-0])], ["x", /a"\//g]]),
    mixed: [NaN, undefined, "a", []],
  },
  rows: [{ id: 1, tags: [] }, { id: 2, tags: [] }],
  ratio: NaN,
  client: new AbortController(),
  [`do ${AWKWARD_TEXT}`]: () => `
// @ts-expect-error */`,
}));

export const editorMachine = setup({
  types: { context: {} as { edits: number; saved: boolean } },
  actions: { countEdit: assign({ edits: ({ context }) => context.edits + 1, saved: false }) },
  delays: { idle: 500 },
}).createMachine({
  id: "editor",
  initial: "viewing",
  context: { edits: 0, saved: true },
  on: { CLOSE: ".closed" },
  states: {
    viewing: { on: { EDIT: "editing", "key.*": "editing.dirty" } },
    editing: {
      initial: "clean",
      on: { SAVE: { target: "viewing", actions: assign({ saved: true }) } },
      states: {
        clean: { on: { "key.down": { target: "dirty", actions: "countEdit" }, SAVE: {} } },
        dirty: { on: { "key.down": { actions: "countEdit" } }, after: { idle: "saving" } },
        saving: { always: "clean" },
      },
    },
    closed: { type: "final" },
  },
});

export const paymentMachine = setup({
  guards: { hasAmount: ({ context }) => context.amount > 0 },
  actions: { log: () => {} },
  actors: { charge: fromPromise(() => Promise.resolve()) },
}).createMachine({
  id: "payment",
  initial: "idle",
  context: { amount: 0, state: "CA" },
  states: {
    idle: {
      entry: "log",
      on: {
        PAY: [{ guard: "hasAmount", target: "paying" }, { target: "done" }],
        FORCE: { target: "paying", actions: ["log", assign({ amount: () => Math.random() })] },
        BACK: "done.previous",
      },
    },
    paying: { invoke: { src: "charge", onDone: "done" } },
    done: {
      initial: "shown",
      after: { 10: { target: "done", reenter: true } },
      states: { shown: {}, previous: { type: "history" } },
    },
  },
});

export const parallelMachine = createMachine({
  id: "player",
  type: "parallel",
  context: () => ({ volume: 1 }),
  states: { sound: { on: { MUTE: {} } }, picture: {} },
});
