import type { Environment } from "../system/environment.ts";
import { suggestion } from "../units/nearest.ts";
import { Entry, type Layer } from "./entry.ts";
import { canonicalName, KEY_ALIASES, type KnownKey, resolveKey, variableOf } from "./keys.ts";
import { SETTINGS, TABLES } from "./settings.ts";

export const EXPORT_PREFIX = "HYPERSHELL_EXPORT_";

/** Variables that are no setting: they choose the site and the file, or `hs` sets them for its children. */
const OWN_VARIABLES = ["HYPERSHELL_SITE", "HYPERSHELL_CONFIG_FILE"];

/** The settings in `HYPERSHELL_*` variables. An empty one counts as unset, unless it is exported to tasks. */
export function environmentLayer(env: Environment, warn: (message: string) => void): Layer {
  const layer: Layer = {};
  for (const variable of Object.keys(env)) {
    if (!variable.startsWith("HYPERSHELL_") || OWN_VARIABLES.includes(variable)) continue;
    const text = env[variable] ?? "";
    const origin = { source: "env", place: variable } as const;
    if (variable.startsWith(EXPORT_PREFIX) && variable !== EXPORT_PREFIX) {
      // Taken literally: HYPERSHELL_EXPORT_NODE_ENV sets NODE_ENV.
      const key = canonicalName(`export.${variable.slice(EXPORT_PREFIX.length)}`);
      layer[key] = new Entry({ key, setting: TABLES.export }, text, origin);
    } else if (text !== "") {
      const known = resolveVariable(variable);
      if (!known) warn(`Unknown variable ${variable}${suggestion(variable, knownVariables())}`);
      else layer[known.key] = new Entry(known, known.via ? text : known.setting.type.fromText(text), origin).check();
    }
  }
  return layer;
}

function knownVariables(): string[] {
  return [...Object.keys(SETTINGS).map(variableOf), ...OWN_VARIABLES];
}

function resolveVariable(variable: string): KnownKey | undefined {
  const suffix = /_(?:ENV|EVAL)$/.exec(variable)?.[0] ?? "";
  const key = Object.keys({ ...SETTINGS, ...KEY_ALIASES }).find((name) => variableOf(name) + suffix === variable);
  if (key) return resolveKey(key + suffix.toLowerCase());
  const table = [...Object.keys(TABLES), "connection_args"].find((name) => variable.startsWith(`${variableOf(name)}_`));
  return table ? resolveKey(`${table}.${variable.slice(variableOf(table).length + 1).toLowerCase()}`) : undefined;
}
