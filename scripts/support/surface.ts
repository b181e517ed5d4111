import { join } from "node:path";
import { hs } from "../../hs.ts";
import { type Command, type Group, isGroup } from "../../lib/cli/framework/command.ts";
import { type Flag, spellings, withHelpFlag } from "../../lib/cli/framework/flags.ts";
import { KEY_ALIASES } from "../../lib/config/keys.ts";
import { settingRows } from "../../lib/config/reference.ts";
import { FIELD_NAMES } from "../../lib/store/query/fields.ts";

const ROOT = join(import.meta.dir, "../..");
export const SURFACE_FILE = join(ROOT, "tests/released/surface.txt");

/** Every name that a user's script or program may rely on, each as a line. */
export async function currentSurface(): Promise<string[]> {
  return [
    ...(await commandLines(hs, "hs", new Map())),
    ...[...settingRows().map(({ key }) => key), ...Object.keys(KEY_ALIASES)].map((key) => `setting ${key}`),
    ...FIELD_NAMES.map((name) => `field ${name}`),
    ...(await libraryExports()).map((name) => `export ${name}`),
  ];
}

export async function releasedSurface(): Promise<string[]> {
  return (await Bun.file(SURFACE_FILE).text()).split("\n").filter(Boolean);
}

async function commandLines(node: Command | Group, name: string, seen: Map<unknown, string>): Promise<string[]> {
  if (seen.has(node)) return [`${name} = ${seen.get(node)}`];
  seen.set(node, name);
  const flags = Object.entries(withHelpFlag(node.flags));
  const lines = [
    name,
    ...flags.flatMap(([key, flag]) => spellings(key, flag).map((word) => `${name} ${word}${valueForm(flag)}`)),
  ];
  for (const [word, load] of Object.entries(isGroup(node) ? node.commands : {})) {
    lines.push(...(await commandLines(await load(), `${name} ${word}`, seen)));
  }
  return lines;
}

function valueForm({ value, optional, many }: Flag): string {
  if (value === undefined) return "";
  if (optional) return optional === "attached" ? "[=VALUE]" : " [VALUE]";
  return many ? " VALUE..." : " VALUE";
}

/** Read from the text, since types leave no trace in the loaded module. */
async function libraryExports(): Promise<string[]> {
  const text = await Bun.file(join(ROOT, "lib/mod.ts")).text();
  const lists = Array.from(text.matchAll(/^export (?:type )?\{([^}]*)\}/gm), ([, list = ""]) => list);
  return lists.flatMap((list) => list.match(/\w+(?=\s*(?:,|$))/g) ?? []);
}
