import { patch } from "@decimalturn/toml-patch";
import { ConfigError } from "../errors.ts";
import { KEY_ALIASES, resolveKey, splitName } from "./keys.ts";
import { isTable, parseDocument, type Table } from "./read-file.ts";
import type { Written } from "./setting-types.ts";
import { tomlLine } from "./toml-text.ts";

/** A file's text with the setting `name` given `value`, in place of any other form of it. Comments stay. */
export function withSetting(text: string, name: string, value: Written, path: string): string {
  const wanted = parseDocument(text, path);
  const target = assign(wanted, name, value);
  // toml-patch puts a new key below the comment that heads the next section, so a plain insertion comes first.
  for (const edit of [() => insertLine(text, target, value), () => patch(text, wanted, { inlineTableStart: 9 })]) {
    try {
      const edited = edit();
      if (Bun.deepEquals(parseDocument(edited, path), wanted)) return edited;
    } catch {
      // This edit does not suit the file's layout.
    }
  }
  throw new ConfigError(`Cannot set ${name} without changing the rest of ${path} (use hs config edit)`);
}

/** Sets the value in a parsed file, and returns the name it is under. */
function assign(document: Table, name: string, value: Written): string {
  removeOtherForms(document, "", name);
  const parts = name.split(".");
  const leaf = parts.pop() as string;
  let table = document;
  for (const [depth, part] of parts.entries()) {
    const found = Object.hasOwn(table, part) ? table[part] : undefined;
    if (!isTable(found)) table[part] = tableFrom(parts.slice(0, depth + 1).join("."), found);
    table = table[part] as Table;
  }
  if (isTable(table[leaf])) {
    const longName = KEY_ALIASES[name];
    if (longName) return assign(document, longName, value);
    throw new ConfigError(`Cannot set ${name}: the file has a section of that name (use hs config edit)`);
  }
  table[leaf] = value;
  return name;
}

/** `file = "x"` becomes `file = { path = "x" }` when it gets a second key. */
function tableFrom(name: string, found: unknown): Table {
  if (found === undefined) return {};
  const longName = KEY_ALIASES[name];
  if (longName) return { [splitName(longName)[1]]: found };
  throw new ConfigError(`Cannot add a key under ${name}: the file gives it a single value (use hs config edit)`);
}

function removeOtherForms(table: Table, prefix: string, name: string): void {
  for (const [part, value] of Object.entries(table)) {
    const found = prefix + part;
    if (isTable(value)) removeOtherForms(value, `${found}.`, name);
    else if (found !== name && resolveKey(found)?.key === resolveKey(name)?.key) delete table[part];
  }
}

/** Adds a line after the last value of its section, or a new section at the end. */
function insertLine(text: string, name: string, value: Written): string {
  const [section, leaf] = splitName(name);
  const lines = text.trimEnd().split("\n");
  const header = lines.findIndex((line) => line.replace(/#.*|\s/g, "") === `[${section}]`);
  if (header < 0) return `${`${text.trimEnd()}\n\n`.trimStart()}[${section}]\n${tomlLine(leaf, value)}\n`;
  const next = lines.findIndex((line, i) => i > header && /^\s*\[/.test(line));
  const last = lines.findLastIndex((line, i) => (next < 0 || i < next) && !/^\s*(?:#|$)/.test(line));
  return `${lines.toSpliced(last + 1, 0, tomlLine(leaf, value)).join("\n")}\n`;
}
