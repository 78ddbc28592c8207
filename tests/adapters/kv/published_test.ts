import { assert, assertEquals } from "@std/assert";
import { FakeTime } from "@std/testing/time";
import { signSnapshot, verifySnapshotSignature } from "@setpoint/core";
import { publishSnapshot, readSnapshot } from "@setpoint/core/kv";
import { assertFails, openKv } from "./support.ts";

const key = ["entitlements", "a"];
const snapshotOf = (data: Record<string, unknown>, ttlMs?: number) => ({
  data,
  version: "1",
  createdAt: Date.now(),
  ...ttlMs !== undefined && { expiresAt: Date.now() + ttlMs },
});

Deno.test("a published snapshot keeps its values and its signature", async () => {
  using kv = await openKv();
  assertEquals(await readSnapshot(kv, key), null);
  for (const ttlMs of [undefined, 60_000.5, 1e13, Infinity]) {
    const signed = await signSnapshot(snapshotOf({ can: new Set(["é"]) }, ttlMs), "secret");
    await publishSnapshot(kv, key, signed);
    assertEquals(await readSnapshot(kv, key), signed);
    assert(await verifySnapshotSignature(await readSnapshot(kv, key), "secret"));
  }
});

Deno.test("an expired snapshot reads as null, though its key is still there", async () => {
  using kv = await openKv();
  using time = new FakeTime();
  await publishSnapshot(kv, key, snapshotOf({}, 600_000));
  time.tick(599_999);
  assert(await readSnapshot(kv, key));
  time.tick(1);
  assertEquals([await readSnapshot(kv, key), !!(await kv.get(key)).value], [null, true]);

  await publishSnapshot(kv, key, snapshotOf({}));
  await publishSnapshot(kv, key, snapshotOf({}, -1));
  assertEquals(await readSnapshot(kv, key), null);
});

Deno.test("what is too large or is no snapshot is refused, and the old one stays", async () => {
  using kv = await openKv();
  const old = snapshotOf({ text: "x".repeat(65_000) });
  await publishSnapshot(kv, key, old);
  const large = snapshotOf({ text: "世".repeat(22_000) });
  await assertFails(() => publishSnapshot(kv, key, large), "KV_TOO_LARGE", "64 KiB");
  await assertFails(() => publishSnapshot(kv, key, {} as never), "INVALID_SNAPSHOT");
  await assertFails(() => publishSnapshot(kv, "key" as never, old), "KV_FAILED");
  assertEquals(await readSnapshot(kv, key), old);
  await kv.set(key, { other: true });
  await assertFails(() => readSnapshot(kv, key), "INVALID_SNAPSHOT", "did not write");
});
