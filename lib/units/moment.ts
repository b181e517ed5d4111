import { ArgumentError } from "../errors.ts";
import { parseDuration } from "./duration.ts";
import { excerpt } from "./excerpt.ts";

const DAYS_AHEAD = new Map(Object.entries({ yesterday: -1, today: 0, tomorrow: 1 }));
const RELATIVE = /^now(?: ?([+-]) ?(.+))?$/;
const DATE = /^[1-8]\d{3}-\d\d-\d\d$/;
const DATE_AND_TIME =
  /^(\d{4}-\d\d-\d\d)[t ]((?:[01]\d|2[0-3]):[0-5]\d)(?::([0-5]\d)(\.\d{1,9})?)? ?(z|[+-]\d\d(?::?\d\d)?)?$/;

/**
 * Milliseconds since the epoch for `2024-05-18`, `2024-05-18 13:04:05.123456`, `yesterday` or `now-2h`.
 * A time with no zone is local.
 */
export function parseMoment(text: string, nowAt: number = Date.now()): number {
  const at = parseDay(text, nowAt)?.startAt ?? readTime(text.toLowerCase(), nowAt);
  if (!Number.isNaN(at)) return at;
  throw new ArgumentError(`${excerpt(text)} is not a time (write it like 2024-05-18, 2024-05-18T13:04:05 or now-2h)`);
}

/** The local midnights around the day that `text` names, if it names a whole day. */
export function parseDay(text: string, nowAt: number = Date.now()): { startAt: number; endAt: number } | undefined {
  const ahead = DAYS_AHEAD.get(text.toLowerCase());
  if (ahead === undefined && !isDate(text)) return undefined;
  const day = ahead === undefined ? new Date(`${text}T12:00`) : new Date(nowAt);
  const midnight = (offset: number): number =>
    new Date(day.getFullYear(), day.getMonth(), day.getDate() + (ahead ?? 0) + offset).getTime();
  return { startAt: midnight(0), endAt: midnight(1) };
}

/** `Date` alone would read 30 February as a day in March. */
function isDate(text: string): boolean {
  return DATE.test(text) && new Date(text).getUTCDate() === Number(text.slice(-2));
}

function readTime(text: string, nowAt: number): number {
  const relative = RELATIVE.exec(text);
  if (relative) return nowAt + (relative[1] === "-" ? -1 : 1) * parseDuration(relative[2] ?? "0");
  const [, date = "", clock, seconds = "00", fraction = "", zone = ""] = DATE_AND_TIME.exec(text) ?? [];
  if (!isDate(date)) return Number.NaN;
  const offset =
    zone.length < 2 ? zone.toUpperCase() : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`;
  return Date.parse(`${date}T${clock}:${seconds}${offset}`) + Number(`0${fraction}`) * 1000;
}
