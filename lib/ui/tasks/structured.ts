import type { Json } from "../../task/spec.ts";
import { printable } from "../printable.ts";
import type { Theme } from "../themes.ts";
import { roleOf } from "./values.ts";

const INDENT = "    ";
const JSON_TOKEN = /("(?:[^"\\]|\\.)*")(:)?|[\w.+-]+/g;
/** Text that YAML 1.1 and 1.2 both read as itself without quotes. */
const PLAIN_YAML = /^(?!(?:y|n|yes|no|on|off|true|false|null)$)[a-z/][\w./-]*(?: [\w./-]+)*$/i;

/** Indented JSON. JSON itself would leave DEL and the C1 controls as they are. */
export function toJson(value: Json, theme?: Theme): string {
  const text = JSON.stringify(value, null, INDENT).replace(/[^\n -~]+/g, printable);
  if (!theme) return text;
  return text.replace(JSON_TOKEN, (token, string?: string, colon?: string) =>
    string && colon ? `${theme("key", string)}:` : theme(roleOf(JSON.parse(token)), token),
  );
}

/** Mappings as blocks, all else on one line. Bun's own writer leaves `1:30` bare, which PyYAML reads as 90. */
export function toYaml(value: Json, theme?: Theme, indent = ""): string {
  if (!isMapping(value)) return theme?.(roleOf(value), yamlScalar(value)) ?? yamlScalar(value);
  const lines = Object.entries(value).map(([key, inner]) => {
    const label = theme?.("key", yamlScalar(key)) ?? yamlScalar(key);
    return `${indent}${label}:${isMapping(inner) ? "\n" : " "}${toYaml(inner, theme, indent + INDENT)}`;
  });
  return lines.join("\n");
}

function isMapping(value: Json): value is Record<string, Json> {
  return typeof value === "object" && value !== null && !Array.isArray(value) && Object.keys(value).length > 0;
}

function yamlScalar(value: Json): string {
  if (typeof value === "string" && PLAIN_YAML.test(value)) return value;
  // YAML 1.1 takes `1e-7` for text.
  return typeof value === "number" ? String(value).replace(/^(-?\d)e/, "$1.0e") : printable(JSON.stringify(value));
}
