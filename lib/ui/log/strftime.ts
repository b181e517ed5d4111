const DAY_MS = 86_400_000;

const SHORTHANDS: Record<string, string> = {
  c: "%a %b %e %H:%M:%S %Y",
  D: "%m/%d/%y",
  F: "%Y-%m-%d",
  r: "%I:%M:%S %p",
  R: "%H:%M",
  T: "%H:%M:%S",
  x: "%m/%d/%y",
  X: "%H:%M:%S",
};

const padded = (value: number, width = 2): string => String(value).padStart(width, "0");
const inWords = (time: Date, options: Intl.DateTimeFormatOptions): string => time.toLocaleString("en-US", options);
const dayOfYear = (time: Date): number =>
  (Date.UTC(time.getFullYear(), time.getMonth(), time.getDate()) - Date.UTC(time.getFullYear(), 0, 0)) / DAY_MS;

const CODES: Record<string, (time: Date) => string | number | undefined> = {
  a: (time) => inWords(time, { weekday: "short" }),
  A: (time) => inWords(time, { weekday: "long" }),
  b: (time) => inWords(time, { month: "short" }),
  B: (time) => inWords(time, { month: "long" }),
  d: (time) => padded(time.getDate()),
  e: (time) => String(time.getDate()).padStart(2),
  f: (time) => padded(time.getMilliseconds() * 1000, 6),
  H: (time) => padded(time.getHours()),
  I: (time) => padded(time.getHours() % 12 || 12),
  j: (time) => padded(dayOfYear(time), 3),
  m: (time) => padded(time.getMonth() + 1),
  M: (time) => padded(time.getMinutes()),
  p: (time) => (time.getHours() < 12 ? "AM" : "PM"),
  s: (time) => Math.floor(time.getTime() / 1000),
  S: (time) => padded(time.getSeconds()),
  u: (time) => time.getDay() || 7,
  w: (time) => time.getDay(),
  y: (time) => padded(time.getFullYear() % 100),
  Y: (time) => time.getFullYear(),
  z: (time) => /[+-]\d{4}/.exec(time.toTimeString())?.[0],
  Z: (time) => inWords(time, { timeZoneName: "short" }).split(" ").at(-1),
  "%": () => "%",
};

/** Local time in C's `strftime` codes. An unknown code stays as it is. */
export function strftime(format: string, time: Date): string {
  return format.replace(/%(.)/g, (whole, code: string) => {
    const longhand = SHORTHANDS[code];
    return longhand ? strftime(longhand, time) : String(CODES[code]?.(time) ?? whole);
  });
}
