let cachedSecond = Number.NaN;
let cachedPrefix = "";

/** A time as the database holds it: UTC, `2024-05-18 13:04:05.123456`. */
export function toSqlTime(epochMs: number): string {
  const second = Math.floor(epochMs / 1000);
  // A batch's times mostly share their second, and `toISOString` is the costly part.
  if (second !== cachedSecond) {
    cachedPrefix = `${new Date(second * 1000).toISOString().slice(0, 19).replace("T", " ")}.`;
    cachedSecond = second;
  }
  const micros = Math.min(999_999, Math.round((epochMs - second * 1000) * 1000));
  return cachedPrefix + String(micros).padStart(6, "0");
}

let cachedText = "";
let cachedMs = Number.NaN;

/** The inverse of `toSqlTime`. The fraction may be shorter or absent. */
export function fromSqlTime(text: string): number {
  if (text !== cachedText) {
    cachedMs = Date.parse(`${text.slice(0, 10)}T${text.slice(11, 19)}Z`) + Number(`0${text.slice(19)}`) * 1000;
    cachedText = text;
  }
  return cachedMs;
}
