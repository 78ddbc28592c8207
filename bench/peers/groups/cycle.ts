// The main job: ask for an id, load it asynchronously, store the result, and wait for the end.
import { configureStore, createAsyncThunk, createSlice } from "@reduxjs/toolkit";
import { QueryClient } from "@tanstack/query-core";
import { createActor, waitFor } from "xstate";
import { createSystem } from "@setpoint/core";
import type { Subject } from "../../measure.ts";
import type { Group } from "../group.ts";
import { fetchUser, type User, usersMachine, usersModule } from "../../users.ts";

function setpoint(unrelated: number): Subject {
  const system = createSystem({ module: usersModule(unrelated) });
  system.start();
  return {
    step: (n) => (system.facts.id = n, system.settle()),
    done: (n) => system.facts.user?.id === n,
  };
}

function namespaced(unrelated: number): Subject {
  const system = createSystem({
    modules: { users: usersModule(0), other: usersModule(unrelated) },
  });
  system.start();
  return {
    step: (n) => (system.facts.users.id = n, system.settle()),
    done: (n) => system.facts.users.user?.id === n,
  };
}

function reduxToolkit(): Subject {
  const load = createAsyncThunk("users/load", (id: number) => fetchUser(id));
  const { reducer } = createSlice({
    name: "users",
    initialState: { id: 0, user: null as User | null },
    reducers: {},
    extraReducers: (builder) =>
      builder
        .addCase(load.pending, (state, { meta }) => void (state.id = meta.arg))
        .addCase(load.fulfilled, (state, { payload }) => void (state.user = payload)),
  });
  const store = configureStore({ reducer, devTools: false });
  return { step: (n) => store.dispatch(load(n)), done: (n) => store.getState().user?.id === n };
}

/** The least that Redux Toolkit can do: it stores the result, and keeps no id or status. */
function leanThunk(): Subject {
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
}

function tanstackQuery(): Subject {
  // One key that is always stale: a key for each id would time the growth of its cache.
  const client = new QueryClient({ defaultOptions: { queries: { gcTime: Infinity } } });
  const queryKey = ["user"];
  return {
    step: (n) => client.fetchQuery({ queryKey, queryFn: () => fetchUser(n) }),
    done: (n) => client.getQueryData<User>(queryKey)?.id === n,
  };
}

function xstate(): Subject {
  const actor = createActor(usersMachine).start();
  return {
    step: (id) => (actor.send({ type: "select", id }), waitFor(actor, (s) => s.matches("idle"))),
    done: (n) => actor.getSnapshot().context.user?.id === n,
  };
}

const subjects = {
  "Setpoint": () => setpoint(0),
  "Setpoint, namespaced": () => namespaced(0),
  "Setpoint, beside 10,000 constraints": () => setpoint(10_000),
  "The lean thunk": leanThunk,
  "A thunk with a pending reducer": reduxToolkit,
  "TanStack Query": tanstackQuery,
  "XState": xstate,
};

export const cycle: Group = { times: 100, isAsync: true, subjects };

export const firstCycles: Group = { times: 50_000, isAsync: true, isCold: true, subjects };
