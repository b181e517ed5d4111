import { type Stats, statSync } from "node:fs";
import { join } from "node:path";
import { ConfigError, describeError, errorCode } from "../errors.ts";
import type { Environment } from "../system/environment.ts";
import { absolutePath, homeFolder } from "./site.ts";

export interface ConfigFile {
  source: "system" | "user" | "site" | "local";
  place: string;
}

/** Where each layer's file would be, lowest precedence first. */
export function standardFiles(env: Environment): ConfigFile[] {
  const home = homeFolder(env);
  const files: ConfigFile[] = [{ source: "system", place: "/etc/hypershell.toml" }];
  if (home) files.push({ source: "user", place: join(home, ".hypershell", "config.toml") });
  try {
    const site = env.HYPERSHELL_SITE;
    if (site) files.push({ source: "site", place: join(absolutePath(site, env), "config.toml") });
    files.push({ source: "local", place: join(process.cwd(), ".hypershell", "config.toml") });
  } catch {
    // The working folder was deleted, and its file with it.
  }
  return files;
}

/** The file that replaces all the standard ones. */
export function namedFile(env: Environment): ConfigFile | undefined {
  const path = env.HYPERSHELL_CONFIG_FILE;
  return path ? { source: "local", place: absolutePath(path, env) } : undefined;
}

/** The files to read, lowest precedence first. */
export function existingFiles(env: Environment, warn: (message: string) => void): ConfigFile[] {
  if (env.HYPERSHELL_CONFIG_FILE === "") return [];
  const named = namedFile(env);
  if (named) {
    const { place } = named;
    if (statIfThere(place)) return [named];
    throw new ConfigError(`Cannot find ${place}, which HYPERSHELL_CONFIG_FILE names (set it empty to read no file)`);
  }
  const seen = new Set<string>();
  return standardFiles(env).filter(({ source, place }) => {
    const stats = statIfThere(place);
    if (!stats || seen.has(`${stats.dev}:${stats.ino}`)) return false;
    seen.add(`${stats.dev}:${stats.ino}`);
    // A file can run commands (`_eval`), and anyone may leave one in a shared working folder.
    if (source !== "local" || stats.uid === process.getuid?.()) return true;
    warn(`Ignoring ${place}: it belongs to another user`);
    return false;
  });
}

function statIfThere(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch (error) {
    if (errorCode(error) === "ENOTDIR" || errorCode(error) === "EACCES") return undefined;
    throw new ConfigError(`Cannot read ${path}: ${describeError(error)}`);
  }
}
