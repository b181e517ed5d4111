import { ArgumentError } from "../errors.ts";
import { parseDuration } from "./duration.ts";
import { excerpt } from "./excerpt.ts";

const NAMED_HOURS = new Map([
  ["midnight", 0],
  ["elevenses", 11],
  ["noon", 12],
  ["fika", 15],
  ["teatime", 16],
]);

const DAY = /^(?:today|tomorrow|\d{4}-\d\d?-\d\d?|\d\d?[/.]\d\d?(?:[/.]\d\d(?:\d\d)?)?|\d{4}(?:\d\d)?)(?=$|[t -])/;
const TIME_OF_DAY = /^(\d\d?)(?::(\d\d)(?::(\d\d))?)? ?(am|pm)?$/;

/** A day of the calendar. With no year it is the next such day. */
interface Day {
  year?: number;
  month: number;
  day: number;
}

type Clock = [hours: number, minutes: number, seconds: number];

/** The moment that one of the forms of Slurm's `--begin` names, in milliseconds since the epoch. Times are local. */
export function parseBeginTime(text: string, nowAt: number = Date.now()): number {
  const at = readBeginTime(text.trim().toLowerCase(), new Date(nowAt));
  if (at !== undefined) return at;
  throw new ArgumentError(
    `${excerpt(text)} is not a begin time (write it like 16:00, now+1hour, tomorrow or 2030-01-20T12:34)`,
  );
}

function readBeginTime(text: string, now: Date): number | undefined {
  const relative = /^now(?: ?\+(.+))?$/.exec(text);
  if (relative) return now.getTime() + (relative[1] ? parseDuration(relative[1]) : 0);

  const dayText = DAY.exec(text)?.[0];
  if (dayText === undefined) {
    const clock = readClock(text);
    if (!clock) return undefined;
    const onDay = (ahead: number): number =>
      new Date(now.getFullYear(), now.getMonth(), now.getDate() + ahead, ...clock).getTime();
    return onDay(0) > now.getTime() ? onDay(0) : onDay(1);
  }

  const clock: Clock | undefined = dayText === text ? [0, 0, 0] : readClock(text.slice(dayText.length + 1));
  if (!clock) return undefined;
  const { year, month, day } = readDay(dayText, now);
  const inYear = (candidate: number): number | undefined => {
    const date = new Date(candidate, month - 1, day, ...clock);
    return date.getMonth() === month - 1 && date.getDate() === day ? date.getTime() : undefined;
  };
  if (year !== undefined) return inYear(year);
  const thisYear = inYear(now.getFullYear());
  return thisYear !== undefined && thisYear > now.getTime() ? thisYear : inYear(now.getFullYear() + 1);
}

function readDay(text: string, now: Date): Day {
  if (text === "today" || text === "tomorrow") {
    const date = new Date(now.getFullYear(), now.getMonth(), now.getDate() + (text === "today" ? 0 : 1));
    return { year: date.getFullYear(), month: date.getMonth() + 1, day: date.getDate() };
  }
  const parts = (/^\d+$/.test(text) ? (text.match(/\d\d/g) ?? []) : text.split(/[-/.]/)).map(Number);
  const [first = 0, second = 0, third] = parts;
  if (text.includes("-")) return { year: first, month: second, day: third ?? 0 };
  return { year: third !== undefined && third < 100 ? 2000 + third : third, month: first, day: second };
}

function readClock(text: string): Clock | undefined {
  const named = NAMED_HOURS.get(text);
  if (named !== undefined) return [named, 0, 0];
  const match = TIME_OF_DAY.exec(text);
  if (!match) return undefined;
  const half = match[4];
  const [hours = 0, minutes = 0, seconds = 0] = match.slice(1, 4).map((part) => Number(part ?? 0));
  if ((match[2] === undefined && !half) || hours > (half ? 12 : 23) || minutes > 59 || seconds > 59) return undefined;
  return [half ? (hours % 12) + (half === "pm" ? 12 : 0) : hours, minutes, seconds];
}
