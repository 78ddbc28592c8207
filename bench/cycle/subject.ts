// Does the main job 600,000 times with one library, and prints what that took as JSON.
import "../production.ts";
import { configureStore, createAsyncThunk, createSlice } from "@reduxjs/toolkit";
import { createSystem } from "@setpoint/core";
import type { Subject } from "../measure.ts";
import { fetchUser, type User, usersModule } from "../users.ts";

const ROUNDS = 12;
const CYCLES = 50_000;

const subjects: Record<string, () => Subject> = {
  setpoint() {
    const system = createSystem({ module: usersModule() });
    system.start();
    return {
      step: (n) => (system.facts.id = n, system.settle()),
      done: (n) => system.facts.user?.id === n,
    };
  },
  thunk() {
    const load = createAsyncThunk("users/load", (id: number) => fetchUser(id));
    const { reducer } = createSlice({
      name: "users",
      initialState: { user: null as User | null },
      reducers: {},
      extraReducers: (builder) =>
        builder.addCase(load.fulfilled, (state, { payload }) => void (state.user = payload)),
    });
    const store = configureStore({ reducer, devTools: false });
    return { step: (n) => store.dispatch(load(n)), done: (n) => store.getState().user?.id === n };
  },
};

const { step, done } = subjects[Deno.args[0]]();
const rounds: number[] = [];
let peak = 0;
for (let n = 0; rounds.length < ROUNDS;) {
  const start = performance.now();
  for (let i = 0; i < CYCLES; i++) {
    await step(++n);
    if (n % 1000 === 0) peak = Math.max(peak, Deno.memoryUsage().heapUsed);
  }
  rounds.push((performance.now() - start) * 1000 / CYCLES);
  if (!done(n)) throw new Error(`Cycle ${n} stored nothing`);
}
const mean = rounds.reduce((sum, each) => sum + each) / ROUNDS;
console.log(JSON.stringify({ mean, first: rounds[0], peak: peak / 1e6 }));
