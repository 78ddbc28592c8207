import { createElement } from "react";
import { createRoot } from "react-dom/client";
import { createModule, createStore, t } from "@setpoint/core";
import { query } from "@setpoint/core/query";
import { SetpointProvider, useQuery, useSelector } from "@setpoint/core/react";
import { fetchUser, listOf } from "./list.ts";

const user = query(fetchUser);
const selection = createModule("selection", { schema: { facts: { id: t.number().default(7) } } });
const store = createStore({ module: selection });

const list = listOf(
  (id) => useQuery(user, id).data,
  (id) => useSelector(store, (state) => state.id === id),
);
createRoot(document.getElementById("app")!).render(
  createElement(SetpointProvider, { store }, list),
);
