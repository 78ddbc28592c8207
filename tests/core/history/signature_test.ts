import { assert, assertEquals, assertFalse, assertRejects } from "@std/assert";
import { createHmac } from "node:crypto";
import {
  parseSnapshot,
  serializeSnapshot,
  SetpointError,
  signSnapshot,
  verifySnapshotSignature,
} from "@setpoint/core";

const SECRET = "test-secret";
const hmac = (text: string) => createHmac("sha256", SECRET).update(text).digest("hex");
const plan = { version: "abc", data: { plan: "pro", at: [1.5] }, createdAt: 1, expiresAt: 2 };

Deno.test("plain data is signed as sorted JSON, which any language can check", async () => {
  const text = '{"createdAt":1,"data":{"at":[1.5],"plan":"pro"},"expiresAt":2,"version":"abc"}';
  assertEquals(await signSnapshot(plan, SECRET), { ...plan, signature: hmac(text) });
  assertFalse("signature" in plan);
});

Deno.test("the signed text of rich data never changes", async () => {
  const loop: unknown[] = [];
  loop.push(loop);
  const at = new Date(0);
  const facts = { z: at, loop, 10: new Map([[1n, at]]), 9: undefined };
  const date = '["$sp:Date","1970-01-01T00:00:00.000Z"]';
  const text = `{"facts":{"10":["$sp:Map",[["$sp:bigint","1"],${date}]],"9":["$sp:undefined"],` +
    `"loop":[["$sp:ref",117]],"z":${date}},"version":1}`;
  assertEquals(text.indexOf('[["$sp:ref"'), 117);
  assertEquals((await signSnapshot({ version: 1, facts }, SECRET)).signature, hmac(text));
});

Deno.test("a signature survives serializing, for every kind of value", async () => {
  const text = await Deno.readTextFile(new URL("../../fixtures/snapshot_v1.json", import.meta.url));
  const signed = await signSnapshot(parseSnapshot(text), SECRET);
  assert(await verifySnapshotSignature(parseSnapshot(serializeSnapshot(signed)), SECRET));
});

Deno.test("a signature survives JSON, which loses sharing and undefined fields", async () => {
  const user = { id: "user-1" };
  const snapshot = { ...plan, data: { owner: user, viewer: user }, metadata: undefined };
  const sent = JSON.parse(JSON.stringify(await signSnapshot(snapshot, SECRET)));
  assert(await verifySnapshotSignature(sent, new TextEncoder().encode(SECRET)));
});

Deno.test("any change, or another secret, fails the check", async () => {
  const signed = await signSnapshot({ ...plan, data: { until: new Date(0) } }, SECRET);
  const changes = [
    { expiresAt: 3 },
    { expiresAt: undefined },
    { createdAt: 0 },
    { version: "abd" },
    { metadata: {} },
    { extra: true },
    { data: { until: new Date(0).toJSON() } },
    { data: { until: () => {} } },
    { signature: signed.signature.slice(2) },
    { signature: undefined },
  ];
  for (const change of changes) {
    assertFalse(await verifySnapshotSignature({ ...signed, ...change }, SECRET));
  }
  assertFalse(await verifySnapshotSignature(signed, "another"));
  assertFalse(await verifySnapshotSignature(null, SECRET));
  assert(await verifySnapshotSignature(await signSnapshot(signed, "another"), "another"));
});

Deno.test("a missing secret is an error, not a verdict", async () => {
  for (const secret of ["", undefined as never]) {
    await assertRejects(() => signSnapshot(plan, secret), SetpointError, "secret");
    await assertRejects(() => verifySnapshotSignature(plan, secret), SetpointError, "secret");
  }
});

Deno.test("a small value that unfolds past the size limit is refused", async () => {
  const tree = Array.from({ length: 60 }).reduce((half) => [half, half], 0);
  await assertRejects(
    () => signSnapshot({ ...plan, data: { tree } }, SECRET),
    SetpointError,
    "64 MiB",
  );
});
