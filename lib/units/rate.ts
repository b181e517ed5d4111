import { formatCount } from "./count.ts";
import { formatDuration, UNIT_MS } from "./duration.ts";

/** `1,250/s`, `3.2/min`, `12/h`: in the smallest unit that gives at least one. */
export function formatRate(perSecond: number): string {
  if (perSecond <= 0) return "0/s";
  const [value, unit] =
    perSecond >= 1 ? [perSecond, "s"] : perSecond * 60 >= 1 ? [perSecond * 60, "min"] : [perSecond * 3600, "h"];
  return `${value >= 10 ? formatCount(value) : Number(value.toPrecision(2))}/${unit}`;
}

/** An estimate, so in whole seconds. */
export function formatTimeLeft(ms: number): string {
  return formatDuration(Math.max(1, Math.round(ms / UNIT_MS.s)) * UNIT_MS.s);
}
