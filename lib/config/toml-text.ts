import { splitName } from "./keys.ts";
import type { Written } from "./setting-types.ts";

export function tomlValue(value: Written): string {
  if (Array.isArray(value)) return `[${value.map(tomlValue).join(", ")}]`;
  // JSON leaves DEL and the C1 controls raw.
  return JSON.stringify(value).replace(/\p{Cc}/gu, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

export function tomlLine(key: string, value: Written): string {
  return `${/^[\w-]+$/.test(key) ? key : tomlValue(key)} = ${tomlValue(value)}`;
}

/** Values by dotted name, as a file with a header for each section. */
export function tomlDocument(values: [name: string, value: Written][]): string {
  const sections = Map.groupBy(values, ([name]) => splitName(name)[0]);
  const blocks = [...sections].map(([section, members]) =>
    [`[${section}]`, ...members.map(([name, value]) => tomlLine(splitName(name)[1], value)), ""].join("\n"),
  );
  return blocks.join("\n");
}
