import { assertEquals } from "@std/assert";
import fc from "fast-check";
import { timeOf } from "../../../core/codec/mod.ts";

const SPELLINGS = {
  "2024-02-01T10:20:30.000Z": [
    "2024-02-01T10:20:30Z",
    "2024-02-01t10:20:30z",
    "2024-02-01 10:20:30+00",
    "2024-02-01T15:50:30.000+05:30",
    "2024-01-31T22:50:30-1130",
    "20240201T102030Z",
    "2024-02-01T10:20,5Z",
    "2024-032T10:20:30Z",
    "2024-W05-4T10:20:30Z",
    "2024W054T102030Z",
    "+002024-02-01T10:20:30Z",
  ],
  "2024-02-01T10:20:30.123Z": ["2024-02-01T10:20:30,123Z", "2024-02-01T10:20:30.123999999Z"],
  "2024-02-29T00:00:00.000Z": ["2024-02-29", "2024-02-28T24:00Z", "2024-02-29T01+01"],
  "2024-12-30T00:00:00.000Z": ["2025-W01-1"],
  "2021-01-03T00:00:00.000Z": ["2020-W53-7"],
  "2016-01-04T00:00:00.000Z": ["2016-W01-1"],
  "0033-01-01T00:00:00.000Z": ["0033-01-01"],
};

Deno.test("I3: every unambiguous spelling of an instant is read", () => {
  for (const [instant, texts] of Object.entries(SPELLINGS)) {
    for (const text of texts) assertEquals(new Date(timeOf(text)).toJSON(), instant, text);
  }
  const dates = fc.date({ noInvalidDate: true });
  fc.assert(fc.property(dates, (date) => timeOf(date.toJSON()) === +date), {
    seed: 1,
    numRuns: 2000,
  });
});

Deno.test("I3: what is ambiguous or does not exist is not guessed at", () => {
  const refused = [
    ...["2024-02-01T10:20:30", "01/02/2024", "2024", "2024-02", "Feb 1 2024", "", 1e12],
    ...["2024-02-30", "2023-02-29", "2024-13-01", "2024-00-10", "2024-01-00", "2023-366"],
    ...["2024-W53-1", "2024-W00-1", "2024-02-01T24:01Z", "2024-02-01T10:60Z"],
    ...["2024-02-01T10:20+24:00", "+999999-01-01"],
  ];
  for (const text of refused) assertEquals(timeOf(text), NaN, `${text}`);
});
