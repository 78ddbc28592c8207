import { connection } from "next/server";
import { createSystem, type System, type SystemSnapshot, type TypesOf } from "@setpoint/core";
import { database } from "./database.ts";
import { library } from "./module.ts";

type Facts = System<TypesOf<typeof library>>["facts"];

/** Loads what a page needs, in a system that only this request sees, and gives its snapshot. */
export async function preload(load: (facts: Facts) => Promise<unknown>): Promise<SystemSnapshot> {
  // A snapshot from the time of the build would be stale, and the browser would load it all again.
  await connection();
  const system = createSystem({ module: library, services: { shelf: database } });
  try {
    system.start();
    await load(system.facts);
    return system.getSnapshot();
  } finally {
    system.destroy();
  }
}
