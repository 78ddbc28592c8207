// The main job: ask for an id, load it asynchronously, store the result, and wait for the end.
import "./production.ts";
import { configureStore, createAsyncThunk, createSlice } from "@reduxjs/toolkit";
import { QueryClient } from "@tanstack/query-core";
import { createActor, waitFor } from "xstate";
import { createSystem } from "@setpoint/core";
import { compare, type Subject } from "./measure.ts";
import { fetchUser, type User, usersMachine, usersModule } from "./users.ts";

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

const options = { times: 100, async: true };

compare("write, resolve, settle", options, {
  "Redux Toolkit thunk": reduxToolkit,
  "Setpoint": () => setpoint(0),
  "Setpoint, namespaced": () => namespaced(0),
  "TanStack Query": tanstackQuery,
  "XState": xstate,
});

for (const [name, create] of [["one module", setpoint], ["namespaced", namespaced]] as const) {
  compare(`beside unrelated constraints, ${name}`, options, {
    [`${name}, alone`]: () => create(0),
    [`${name}, beside 10,000`]: () => create(10_000),
  });
}
