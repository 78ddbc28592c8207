// The other process of processes_test.ts. It tells what it does on stdout, a line at a time.
import { durableSystems } from "@setpoint/core/kv";
import { clockAhead, ledger } from "./ledger.ts";
import { box, intercepted, LEASE, prefix } from "./support.ts";

const [path, role, argument] = Deno.args;
using kv = await Deno.openKv(path);

function waitForGo(): void {
  console.log("ready");
  Deno.stdin.readSync(new Uint8Array(1));
}

if (role === "add") {
  const boxes = durableSystems(kv, { module: box, prefix, leaseMs: 60_000 });
  waitForGo();
  for (let i = 0; i < +argument; i++) {
    console.log((await boxes.run("a", (system) => system.events.add())).facts.count);
  }
} else if (role === "hold") {
  // By this clock the wait lasts a whole lease, and nothing else takes any time.
  let now = Date.now();
  const clock = { now: () => now, setTimeout() {}, clearTimeout() {} };
  await durableSystems(kv, { module: box, prefix, clock })
    .run("a", ({ facts }) => {
      waitForGo();
      now += LEASE;
      facts.value = "stale";
    })
    .then(() => console.log("committed"), (error) => console.log(error.code));
} else {
  const round = +argument;
  const ledgers = durableSystems(intercepted(kv, (operation) => console.log(operation)), {
    module: ledger,
    prefix,
    clock: clockAhead(round * 10 * LEASE),
    services: { call: (what, key) => Promise.resolve(console.log("call", what, key)) },
  });
  if (round % 2) await ledgers.resume();
  await Promise.all([0, 1].map(async (id) => {
    for (let n = 1000 * round + id;; n += 2) {
      const size = n % 3 ? 10 : 700_000;
      await ledgers.run(`${id}`, (system) => system.events.order({ n, size }));
      console.log("acknowledged", n);
    }
  }));
}
