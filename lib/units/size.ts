import { ArgumentError } from "../errors.ts";
import { excerpt } from "./excerpt.ts";

const PREFIXES = "KMGTP";
const SIZE = /^(\d{1,20}(?:\.\d{0,20})?|\.\d{1,20}) ?(?:([KMGTP])(?:i?B)?|(B))?$/i;

/** Bytes in `2GB`, `2G`, `512mb` or `1.5 GiB`. Every unit is a power of 1024; a bare number counts `bareUnitBytes`. */
export function parseSize(text: string, bareUnitBytes = 1): number {
  const match = SIZE.exec(text.trim());
  if (!match) throw new ArgumentError(`${excerpt(text)} is not a size (write it like 2GB, 512M or 1.5 GiB)`);
  const [, count, prefix, byteUnit] = match;
  const unitBytes = prefix ? 1024 ** (PREFIXES.indexOf(prefix.toUpperCase()) + 1) : byteUnit ? 1 : bareUnitBytes;
  const bytes = Math.ceil(Number(count) * unitBytes);
  if (!Number.isSafeInteger(bytes)) throw new ArgumentError(`${excerpt(text)} is too large a size (the limit is 8PB)`);
  return bytes;
}

/** `512B`, `1.5GB`: at most two decimals, in a form that `parseSize` reads. */
export function formatSize(bytes: number): string {
  let count = bytes;
  let power = 0;
  for (; count >= 1023.995 && power < PREFIXES.length; power++) count /= 1024;
  return `${Number(count.toFixed(power === 0 ? 0 : 2))}${PREFIXES[power - 1] ?? ""}B`;
}
