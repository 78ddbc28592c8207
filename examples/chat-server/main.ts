import { haltSystem, startSystem } from "@setpoint/core/resources";
import { app } from "./app.ts";

// Listening comes first, so that a signal during start-up also ends in an orderly halt.
const stop = Promise.withResolvers<void>();
Deno.addSignalListener("SIGINT", stop.resolve);
Deno.addSignalListener("SIGTERM", stop.resolve);

const started = await startSystem(app, { timeout: 4000 });
if (!started.errors.size) {
  console.log(`Listening on ${started.system.server.url}`);
  await stop.promise;
}
const halted = await haltSystem(app, started.system);

const errors = [...started.errors, ...halted.errors];
for (const [id, error] of errors) console.error(`${id}: ${error.message}`);
if (!errors.length) console.log("Stopped");
// A client that never answers the closing handshake would keep the process alive.
Deno.exit(errors.length ? 1 : 0);
