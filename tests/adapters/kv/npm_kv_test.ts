import { assert, assertEquals } from "@std/assert";
import { openKv } from "@deno/kv";
import { deserialize, serialize } from "node:v8";
import { durableSystems, publishSnapshot, readSnapshot } from "@setpoint/core/kv";
import { order, processAt, until } from "./support.ts";

for (const implementation of ["sqlite", "in-memory"] as const) {
  Deno.test(`npm's @deno/kv fits the types and works: ${implementation}`, async () => {
    const folder = await Deno.makeTempDir();
    const path = implementation === "sqlite" ? `${folder}/kv.sqlite` : "";
    const kv = await openKv(path, { implementation, encodeV8: serialize, decodeV8: deserialize });
    const first = await processAt();
    const note = "é".repeat(400_000);
    durableSystems(kv, { module: order, ...first.options })
      .run("a", ({ facts }) => Object.assign(facts, { status: "due", note }));
    const { input } = await first.asked();

    const { options, asked, errors } = await processAt(1);
    const orders = durableSystems(kv, { module: order, ...options });
    let watched: string | undefined;
    const stop = orders.watch("a", (state) => watched = state?.facts.status);
    const resuming = orders.resume();
    for (const n of [0, 1]) await (await asked(n)).reply();
    assertEquals([(await resuming).resumed, (await asked()).input], [["a"], input]);
    assert((await orders.read("a"))!.facts.note === note);
    await until(() => watched === "paid");
    stop();
    await orders.delete("a");
    assertEquals([await Array.fromAsync(kv.list({ prefix: [] })), errors], [[], []]);

    const snapshot = { data: { plan: "pro" }, version: "1", createdAt: 0 };
    await publishSnapshot(kv, ["plan"], snapshot);
    assertEquals(await readSnapshot(kv, ["plan"]), snapshot);
    kv.close();
    await Deno.remove(folder, { recursive: true });
  });
}
