import { assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import {
  type DistributableSnapshot,
  isSnapshotExpired,
  parseSnapshot,
  serializeSnapshot,
  SetpointError,
  validateSnapshot,
} from "@setpoint/core";

const fixture = Deno.readTextFileSync(new URL("../../fixtures/snapshot_v1.json", import.meta.url));
const plan = { data: { plan: "pro" }, createdAt: 1000, expiresAt: 2000, version: "abc" };

Deno.test("format 1 is read as it always was", () => {
  const { owner, viewer, invalid, error, home, ...rest } = parseSnapshot(fixture).facts;
  assertEquals(rest, {
    name: "Café </script>",
    total: 1234.5,
    placedAt: new Date(Date.UTC(2024, 1, 1, 10, 20, 30, 400)),
    stock: new Map([["sku-1", 9007199254740993n]]),
    tags: new Set(["new", undefined]),
    odd: [NaN, -Infinity, -0],
    lookalike: ["$sp:Set", 1],
    pattern: /^a+$/i,
    bytes: new Uint8Array([0, 255]),
  });
  assertStrictEquals(viewer, owner);
  assertStrictEquals((owner as { manager: unknown }).manager, owner);
  assertEquals(
    [(invalid as Date).getTime(), `${error}`, (home as URL).host],
    [NaN, "PaymentError: declined", "example.com"],
  );
});

Deno.test("format 1 is written as it always was", () => {
  assertEquals(JSON.parse(serializeSnapshot(parseSnapshot(fixture))), JSON.parse(fixture));
});

Deno.test("a distributable snapshot is serialized too", () => {
  const snapshot = { ...plan, metadata: { at: new Date(0) }, signature: "00" };
  assertEquals(parseSnapshot<DistributableSnapshot>(serializeSnapshot(snapshot)), snapshot);
});

Deno.test("a snapshot of the wrong shape or a newer format is refused by name", () => {
  const cases: [unknown, string, string][] = [
    [null, "INVALID_SNAPSHOT", "must be a plain object, not null"],
    [[], "INVALID_SNAPSHOT", "not Array"],
    [{ count: 1 }, "INVALID_SNAPSHOT", "version must be 1, not undefined"],
    [{ version: "1", facts: {} }, "INVALID_SNAPSHOT", "version must be 1, not string"],
    [{ version: 1, facts: [] }, "INVALID_SNAPSHOT", "facts must be a plain object"],
    [{ version: 2, state: [] }, "NEWER_FORMAT", "format 2"],
    [{ version: 2, data: [] }, "NEWER_FORMAT", "format 2"],
    [{ ...plan, format: 2 }, "NEWER_FORMAT", "format 2"],
    [{ ...plan, data: "pro" }, "INVALID_SNAPSHOT", "data must"],
    [{ ...plan, createdAt: "today" }, "INVALID_SNAPSHOT", "createdAt must"],
    [{ ...plan, expiresAt: null }, "INVALID_SNAPSHOT", "expiresAt must"],
    [{ ...plan, signature: 5 }, "INVALID_SNAPSHOT", "signature must"],
  ];
  for (const [value, code, cause] of cases) {
    for (
      const run of [
        () => parseSnapshot(JSON.stringify(value)),
        () => serializeSnapshot(value as never),
      ]
    ) {
      assertEquals(assertThrows(run, SetpointError, cause).code, code);
    }
  }
});

Deno.test("a snapshot is valid until the moment it expires", () => {
  assertEquals([1999, 2000].map((now) => isSnapshotExpired(plan, now)), [false, true]);
  assertEquals(isSnapshotExpired(plan), true);
  assertEquals(isSnapshotExpired({ ...plan, expiresAt: undefined }), false);
  assertEquals(validateSnapshot(plan, 1999).plan, "pro");
  const error = assertThrows(() => validateSnapshot(plan, 2500), SetpointError, "500 ms ago");
  assertEquals(error.code, "SNAPSHOT_EXPIRED");
});

Deno.test("an unreadable expiry does not pass for none", () => {
  for (const expiresAt of [NaN, "2000"] as number[]) {
    assertThrows(() => validateSnapshot({ ...plan, expiresAt }), SetpointError, "expiresAt");
  }
});
