import { connection } from "next/server";
import { createStore, type Store, type SystemSnapshot, withSnapshots } from "@setpoint/core";
import { database } from "./database.ts";

/** Loads what a page needs, in a store that only this request sees, and returns its snapshot. */
export async function preload(load: (store: Store) => Promise<unknown>): Promise<SystemSnapshot> {
  // A snapshot from the time of the build would be stale, and the browser would load it all again.
  await connection();
  const store = createStore({ services: { shelf: database }, features: [withSnapshots] });
  try {
    store.start();
    await load(store);
    return store.getSnapshot();
  } finally {
    store.destroy();
  }
}
