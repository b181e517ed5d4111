import { ArgumentError } from "../errors.ts";
import { excerpt } from "./excerpt.ts";

/** The largest integer that every database column holds. */
export const MAX_INTEGER = 2 ** 31 - 1;

/** A whole number in decimal digits, within the bounds. */
export function parseInteger(text: string, min = 0, max: number = MAX_INTEGER): number {
  const value = /^[-+]?\d+$/.test(text) ? Number(text) : Number.NaN;
  if (value >= min && value <= max) return value || 0;
  const bounds = max === MAX_INTEGER && !(value > max) && min >= 0 ? `of ${min} or more` : `from ${min} to ${max}`;
  throw new ArgumentError(`${excerpt(text)} is not a whole number ${bounds}`);
}

/** An amount such as `4` or `0.5`, below ten million. */
export function parseAmount(text: string): number {
  if (/^(?:\d{1,7}(?:\.\d*)?|\.\d+)$/.test(text)) return Number(text);
  throw new ArgumentError(`${excerpt(text)} is not an amount (write it like 4 or 0.5)`);
}
