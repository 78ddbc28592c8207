"use client";

import type { ReactNode } from "react";
import { createStore, type Store, type SystemSnapshot, type TypesOf } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { SetpointProvider, useHydrate, useStore } from "@setpoint/core/react";
import { library, type Shelf } from "./module.ts";

export type Library = Store<TypesOf<typeof library>>;

async function get<Body>(path: string, signal?: AbortSignal): Promise<Body> {
  const response = await fetch(path, { signal });
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  return response.json();
}

const shelf: Shelf = {
  list: (signal) => get("/api/books", signal),
  find: (id, signal) => get(`/api/books/${id}`, signal),
};

function createLibrary(): Library {
  const plugins = [persistencePlugin({ key: "library", include: ["starred"] })];
  return createStore({ module: library, services: { shelf }, plugins });
}

/** The browser has one store for the whole visit. */
const browserStore = typeof document === "undefined" ? undefined : createLibrary();

/** On the server, each render has a store of its own, which is never started. */
export function LibraryProvider({ children }: { children: ReactNode }): ReactNode {
  return <SetpointProvider store={browserStore ?? createLibrary()}>{children}</SetpointProvider>;
}

/** Gives the store what the server has loaded for the components inside. */
export function Hydrate(props: { snapshot: SystemSnapshot; children: ReactNode }): ReactNode {
  useHydrate(useStore(), props.snapshot);
  return props.children;
}
