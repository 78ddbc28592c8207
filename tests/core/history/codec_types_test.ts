import { assert, assertEquals, assertInstanceOf, assertStrictEquals } from "@std/assert";
import {
  type CustomTypes,
  parseSnapshot,
  serializeSnapshot,
  signSnapshot,
  verifySnapshotSignature,
} from "@setpoint/core";
import { assertFails } from "../../support/harness.ts";

class Money {
  constructor(readonly cents: bigint, public note?: unknown) {}
}

const types: CustomTypes = {
  Money: {
    is: (value) => value instanceof Money,
    encode: ({ cents, note }: Money) => ({ cents, note }),
    decode: ({ cents, note }) => new Money(cents, note),
  },
};

const textOf = (value: unknown, options?: { types: CustomTypes }) =>
  serializeSnapshot({ version: 1, facts: { value } }, options);

function roundTrip<T>(value: T): T {
  return parseSnapshot(textOf(value, { types }), { types }).facts.value as T;
}

Deno.test("every kind of Temporal value is data", () => {
  const values = [
    Temporal.Instant.from("2024-02-01T10:20:30.123456789Z"),
    Temporal.ZonedDateTime.from("2024-10-27T02:30+01:00[Europe/Berlin]"),
    Temporal.PlainDate.from("2024-02-29[u-ca=japanese]"),
    Temporal.PlainTime.from("23:59"),
    Temporal.PlainDateTime.from("2024-02-29T23:59"),
    Temporal.PlainYearMonth.from("2024-02"),
    Temporal.PlainMonthDay.from("02-29"),
    Temporal.Duration.from("P1Y2DT3.5S"),
  ];
  const describe = (value: object) => [value.constructor, `${value}`];
  assertEquals(roundTrip(values).map(describe), values.map(describe));
  assert(textOf(values[3]).includes('["$sp:Temporal.PlainTime","23:59:00"]'));
});

Deno.test("a Temporal value that is damaged, or of a kind that the host lacks, is refused", () => {
  const text = textOf(Temporal.PlainDate.from("2024-02-29"));
  assertFails(() => parseSnapshot(text.replace("29", "30")), "UNREADABLE_TEXT", "facts.value");
  assertFails(() => parseSnapshot(text.replace("Plain", "Odd")), "UNREADABLE_TEXT", "OddDate");
});

Deno.test("a custom type comes back, with what it holds and shares", () => {
  const note = { at: new Date(5) };
  const price = new Money(1250n, new Money(1n, note));
  const copy = roundTrip({ price, again: price, note });
  assertInstanceOf(copy.price.note, Money);
  assertEquals(copy.price, price);
  assertStrictEquals(copy.again, copy.price);
  assertStrictEquals(copy.price.note.note, copy.note);
});

Deno.test("objects that a type's encode makes and shares are written once", () => {
  const twice = (shared: object) => [shared, shared];
  const own = { Money: { ...types.Money, encode: () => twice({}), decode: (it: unknown) => it } };
  const text = textOf(new Money(1n), { types: own });
  const [first, second] = parseSnapshot(text, { types: own }).facts.value as object[];
  assertStrictEquals(first, second);
});

Deno.test("a type that is unknown, malformed or holds itself is refused by name", () => {
  const text = textOf(new Money(1n), { types });
  assertFails(() => parseSnapshot(text), "UNREADABLE_TEXT", '"Money"', "facts.value");
  const inherited = text.replace("Money", "constructor");
  assertFails(() => parseSnapshot(inherited, { types }), "UNREADABLE_TEXT", '"constructor"');
  assertFails(() => textOf(new Money(1n)), "NOT_SERIALIZABLE", "Money");
  assertFails(() => textOf(1, { types: { Odd: {} as never } }), "INVALID_OPTION", "types.Odd");

  const loop = new Money(1n);
  loop.note = [loop];
  assertFails(() => textOf(loop, { types }), "NOT_SERIALIZABLE", "holds itself", "Money");
});

Deno.test("an error's fields that are not data are left out, and spoil nothing else", async () => {
  const shared = { id: 1 };
  const cause = Object.assign(new Error("closed"), { retry() {}, code: "EPIPE" });
  const error = Object.assign(new Error("failed", { cause }), {
    config: { shared, socket: new WeakMap() },
    fee: new Money(5n),
    status: 503,
  });
  Object.assign(error, { self: error });
  const copy = roundTrip({ error, shared });
  assertEquals(Object.keys(copy.error).sort(), ["cause", "fee", "name", "self", "status"]);
  assertEquals({ ...copy.error.cause as object }, { code: "EPIPE", name: "Error" });
  assertEquals([copy.shared, copy.error.fee], [shared, new Money(5n)]);

  const signed = await signSnapshot({ version: 1, facts: { cause } }, "secret");
  assert(await verifySnapshotSignature(parseSnapshot(serializeSnapshot(signed)), "secret"));
});
