import { createElement } from "react";
import { createRoot } from "react-dom/client";
import { QueryClient, QueryClientProvider, useQuery } from "@tanstack/react-query";
import { create } from "zustand";
import { fetchUser, listOf } from "./list.ts";

const client = new QueryClient();
const useSelection = create(() => ({ id: 7 }));

const list = listOf(
  (id) => useQuery({ queryKey: ["user", id], queryFn: () => fetchUser(id) }).data,
  (id) => useSelection((state) => state.id === id),
);
createRoot(document.getElementById("app")!).render(
  createElement(QueryClientProvider, { client }, list),
);
