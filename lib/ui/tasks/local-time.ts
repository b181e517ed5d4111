let cachedSecond = "";
let cachedLocal = "";

/** `2024-05-18 13:04:05.123456` in the user's zone, for a time in UTC as a task's record holds it. */
export function localTime(utc: string): string {
  const second = utc.slice(0, 19);
  if (second !== cachedSecond) {
    const date = new Date(`${second}Z`);
    if (Number.isNaN(date.getTime())) return utc;
    const shifted = new Date(date.getTime() - date.getTimezoneOffset() * 60_000);
    cachedLocal = shifted.toISOString().slice(0, 19).replace("T", " ");
    cachedSecond = second;
  }
  return `${cachedLocal}.${utc.slice(20, -1).padEnd(6, "0")}`;
}
