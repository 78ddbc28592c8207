// The other processes of run.ts: one that holds an id, or one that serves once it is told to.
import "../production.ts";
import { postgresStore } from "@setpoint/core/postgres";
import { poolFor } from "../../tests/adapters/kv/postgres_server.ts";
import { jobs } from "./subjects.ts";

const [role, address, name = role] = Deno.args;
const isPostgres = address.startsWith("postgres:");
const { run, serve } = jobs(
  await (isPostgres ? postgresStore(poolFor(address)) : Deno.openKv(address)),
  name,
);

if (role === "hold") {
  await run("a", ({ facts }) => {
    Object.assign(facts, { at: 1, ms: 3_600_000 });
    console.log("ready");
  });
} else {
  console.log("ready");
  await Deno.stdin.read(new Uint8Array(1));
  await serve();
}
