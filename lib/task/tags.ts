import { ArgumentError } from "../errors.ts";
import { excerpt } from "../units/excerpt.ts";
import type { Json, Tags } from "./spec.ts";

const TAG_KEY = /^(?!__proto__$)[^=\p{Cc}]{1,255}$/u;
const MAY_BE_JSON = /^(?:[-\d[{]|(?:true|false|null)$)/;

/** The JSON value that prints as exactly `text`, else `text` itself: `7` is a number, `007` and `1.50` stay text. */
export function typeTagValue(text: string): Json {
  if (!MAY_BE_JSON.test(text)) return text;
  const number = Number(text);
  if (!Number.isNaN(number)) {
    return String(number) === text && Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : text;
  }
  try {
    const value = JSON.parse(text) as Json;
    return JSON.stringify(value) === text ? value : text;
  } catch {
    return text;
  }
}

/** A tag's value as the user wrote it. */
export function formatTagValue(value: Json): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}

export function isTagKey(key: string): boolean {
  return TAG_KEY.test(key);
}

/** Splits `key:value` at its first colon. A bare `key` has no value. */
export function parseTag(text: string): { key: string; value?: Json } {
  const colon = text.indexOf(":");
  const key = (colon < 0 ? text : text.slice(0, colon)).trim();
  if (!isTagKey(key))
    throw new ArgumentError(
      `${excerpt(text)} is not a tag (write KEY or KEY:VALUE; a KEY has no = and up to 255 characters)`,
    );
  return colon < 0 ? { key } : { key, value: typeTagValue(text.slice(colon + 1)) };
}

/** Tags from `key:value` words. A bare `key` gets the empty text, as in HyperShell. */
export function parseTags(words: readonly string[]): Tags {
  const tags: Tags = {};
  for (const word of words) {
    const { key, value = "" } = parseTag(word);
    tags[key] = value;
  }
  return tags;
}
