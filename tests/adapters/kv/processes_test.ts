// Real processes on one database file.
import { assert, assertEquals } from "@std/assert";
import fc from "fast-check";
import { durableSystems } from "@setpoint/core/kv";
import { clockAhead, ledger } from "./ledger.ts";
import { box, keysIn, LEASE, prefix, processAt, until } from "./support.ts";

const fromHere = (path: string) => new URL(path, import.meta.url).href;

async function database() {
  const folder = await Deno.makeTempDir();
  const path = `${folder}/kv.sqlite`;
  const kv = await Deno.openKv(path);
  const children: Deno.ChildProcess[] = [];

  /** Starts child.ts, and calls `onLine` with the number of lines so far after each. */
  function spawn(role: string, argument = 0, onLine?: (count: number) => unknown) {
    const map = `--import-map=${fromHere("../../offline/import_map.json")}`;
    const child = new Deno.Command(Deno.execPath(), {
      args: ["run", "-qA", map, fromHere("child.ts"), path, role, `${argument}`],
      env: { NO_COLOR: "1" },
      stdin: "piped",
      stdout: "piped",
    }).spawn();
    children.push(child);
    const lines: string[] = [];
    const ready = Promise.withResolvers<void>();
    const ended = (async () => {
      let rest = "";
      for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
        const parts = (rest + text).split("\n");
        rest = parts.pop()!;
        for (const line of parts) {
          if (line === "ready") ready.resolve();
          else lines.push(line);
          onLine?.(lines.length);
        }
      }
      ready.resolve();
      return { lines, ...await child.status };
    })();
    return { child, ready: ready.promise, go: () => child.stdin.close(), ended };
  }

  return {
    kv,
    spawn,
    async [Symbol.asyncDispose]() {
      for (const child of children) {
        try {
          child.kill("SIGKILL");
        } catch {
          // It has ended.
        }
        await child.status;
        await child.stdin.abort();
      }
      kv.close();
      await Deno.remove(folder, { recursive: true });
    },
  };
}

Deno.test("several processes that write one id lose no update, and a watch sees them", async () => {
  await using db = await database();
  const { options, clock, pass } = await processAt();
  let watched: number | undefined;
  const stop = durableSystems(db.kv, { module: box, ...options })
    .watch("a", (state) => watched = state?.facts.count);
  await until(() => clock.waits.length);

  const writers = [1, 2, 3].map(() => db.spawn("add", 15));
  await Promise.all(writers.map(({ ready }) => ready));
  await Promise.all(writers.map(({ go }) => go()));
  const ends = await Promise.all(writers.map(({ ended }) => ended));
  assertEquals(ends.map(({ code }) => code), [0, 0, 0]);
  assertEquals(
    ends.flatMap(({ lines }) => lines.map(Number)).sort((a, b) => a - b),
    Array.from({ length: 45 }, (_, i) => i + 1),
  );
  await pass(1000);
  await until(() => watched === 45);
  stop();
});

Deno.test("kill -9 at seeded points loses nothing acknowledged, and changes no key", async () => {
  await using db = await database();
  const seed = Number(Deno.env.get("SEED") ?? 7);
  const points = fc.sample(fc.noBias(fc.integer({ min: 4, max: 70 })), { seed, numRuns: 10 });
  const log: string[][] = [];
  for (const [round, point] of points.entries()) {
    const { child, ended } = db.spawn("order", round, (n) => n === point && child.kill("SIGKILL"));
    const { lines, signal } = await ended;
    assertEquals(signal, "SIGKILL");
    log.push(...lines.map((line) => line.split(" ")));
  }

  const ledgers = durableSystems(db.kv, {
    module: ledger,
    prefix,
    clock: clockAhead(points.length * 10 * LEASE),
    services: { call: (what, key) => Promise.resolve(void log.push(["call", what, key])) },
  });
  assertEquals((await ledgers.resume()).failed, []);
  const ordered: number[] = [];
  for (const id of ["0", "1"]) {
    const { facts } = (await ledgers.read(id))!;
    assertEquals(facts.charged, facts.ordered);
    assert(new RegExp(`^${facts.ordered.at(-1)! % 10}+$`).test(facts.padding));
    ordered.push(...facts.ordered);
    await ledgers.delete(id);
  }
  const acknowledged = log.filter(([kind]) => kind === "acknowledged").map(([, n]) => +n);
  assert(acknowledged.length > 0);
  assertEquals(acknowledged.filter((n) => !ordered.includes(n)), []);
  // Each order was charged and shipped under one key, and nothing else was.
  const calls = new Set(log.filter(([kind]) => kind === "call").map((words) => words.join(" ")));
  assertEquals(
    [...calls].map((call) => call.split(" ")[1]).sort(),
    ordered.flatMap((n) => [`charge-${n}`, `ship-${n}`]).sort(),
  );
  assertEquals(await keysIn(db.kv), []);
});

Deno.test("a holder that is blocked past its lease cannot commit, though nobody replaced it", async () => {
  await using db = await database();
  const { ready, go, ended } = db.spawn("hold");
  await ready;
  await go();
  assertEquals([(await ended).lines, await keysIn(db.kv)], [["LEASE_LOST"], []]);
});

Deno.test({
  name: "a holder that is paused past its lease is replaced, and cannot commit",
  ignore: Deno.build.os === "windows",
  async fn() {
    await using db = await database();
    const boxes = durableSystems(db.kv, { module: box, prefix, clock: clockAhead(LEASE) });
    const { child, ready, go, ended } = db.spawn("hold");
    await ready;
    // It waits synchronously, so it is not stopped in mid-write, with the file locked.
    child.kill("SIGSTOP");
    await boxes.run("a", ({ facts }) => facts.value = "fresh");
    child.kill("SIGCONT");
    await go();
    assertEquals((await ended).lines, ["LEASE_LOST"]);
    assertEquals((await boxes.read("a"))!.facts.value, "fresh");
  },
});
