"use client";

import { createContext, type ReactNode, useContext } from "react";
import type { System, SystemSnapshot, TypesOf } from "@setpoint/core";
import { persistencePlugin } from "@setpoint/core/plugins";
import { useHydrate, useModule } from "@setpoint/core/react";
import { library, type Shelf } from "./module.ts";

type Library = System<TypesOf<typeof library>>;

async function get<Body>(path: string, signal?: AbortSignal): Promise<Body> {
  const response = await fetch(path, { signal });
  if (!response.ok) throw new Error(`The server answered ${response.status}.`);
  return response.json();
}

const shelf: Shelf = {
  list: (signal) => get("/api/books", signal),
  find: (id, signal) => get(`/api/books/${id}`, signal),
};

const Context = createContext<Library | null>(null);

/** Holds one system for the whole visit. On the server it has one for each render, never started. */
export function LibraryProvider({ children }: { children: ReactNode }): ReactNode {
  const { system } = useModule(library, {
    services: { shelf },
    plugins: [persistencePlugin({ key: "library", include: ["starred"] })],
    facts: [], // The provider itself shows nothing.
  });
  return <Context value={system}>{children}</Context>;
}

export function useLibrary(): Library {
  return useContext(Context)!;
}

/** Gives the system what the server has loaded for the components inside. */
export function Hydrate(props: { snapshot: SystemSnapshot; children: ReactNode }): ReactNode {
  useHydrate(useLibrary(), props.snapshot);
  return props.children;
}
