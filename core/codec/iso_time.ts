/** A calendar, week or ordinal date, a time of day and an offset, with or without separators. */
const ISO =
  /^(\d{4}|[+-]\d{6})-?(?:(\d\d)-?(\d\d)|W(\d\d)-?([1-7])|(\d{3}))(?:[T ](\d\d)(?::?([0-5]\d))?(?::?([0-5]\d))?(?:[.,](\d+))?(?:Z|([+-])([01]\d|2[0-3])(?::?([0-5]\d))?))?$/i;

const DAY = 86_400_000;

/**
 * The instant that ISO 8601 text names, in ms, or `NaN`. A date alone is midnight UTC, as in
 * JavaScript. A time with no offset names none, since each machine would read it in its own zone.
 * `Date.parse` guesses at that, and at 30 February too.
 */
export function timeOf(text: unknown): number {
  const match = typeof text === "string" && ISO.exec(text);
  if (!match) return NaN;
  const [, year, month, day, week, weekday, ordinal, hour = 0, minute, second, digits = 0] = match;
  const [sign, offsetHours = 0, offsetMinutes = 0] = match.slice(11);

  const date = new Date(0);
  const start = date.setUTCFullYear(+year, +(month ?? 1) - 1, +(day ?? ordinal ?? +week * 7 - 3));
  // That is in the week: 4 January is always in the first. A week has the year of its Thursday.
  const monday = start - (date.getUTCDay() + 6) % 7 * DAY;
  if (week) date.setTime(monday + 3 * DAY);
  if (date.getUTCFullYear() !== +year || day && date.getUTCDate() !== +day) return NaN;

  const unit = second ? 1000 : minute ? 60_000 : 3_600_000;
  // The nudge makes up for binary fractions. What is left below a millisecond is dropped.
  const time = ((+hour * 60 + +(minute ?? 0)) * 60 + +(second ?? 0)) * 1000 +
    Math.floor(+`.${digits}` * unit + 1e-7);
  const offset = +`${sign ?? ""}${+offsetHours * 60 + +offsetMinutes}` * 60_000;
  return time > DAY
    ? NaN
    : +new Date((week ? monday + (+weekday - 1) * DAY : start) + time - offset);
}
