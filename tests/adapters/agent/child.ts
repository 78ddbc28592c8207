// The other process of crash_test.ts. It kills itself at the point that it is given.
import { clockAhead } from "../kv/ledger.ts";
import { intercepted, LEASE } from "../kv/support.ts";
import { carryOn, desksIn } from "./desk.ts";

const [path, url, id, point, leases] = Deno.args;
using kv = await Deno.openKv(path);
let passed = 0;

function pass(what: string): void {
  if (`${++passed}` === point || what === point) Deno.kill(Deno.pid, "SIGKILL");
}

function act(tool: string, key: string): string {
  console.log(tool, key);
  pass(tool);
  return `${tool} done`;
}

// A step kills its process as it calls the model.
const { fetch } = globalThis;
if (point === "step") globalThis.fetch = (...request) => (act("step", id), fetch(...request));

const store = intercepted(kv, (operation) => operation === "commit" && pass(operation));
await carryOn(desksIn(store, url, act, { clock: clockAhead(+leases * 2 * LEASE) }), id);
