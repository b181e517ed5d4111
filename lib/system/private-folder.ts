import { mkdirSync } from "node:fs";
import { describeError, HsError } from "../errors.ts";

/** Makes a folder of the site, and any missing parent, for its owner only. Returns `path`. */
export function makePrivateFolder(path: string): string {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    return path;
  } catch (error) {
    throw new HsError(
      `Cannot create ${path}: ${describeError(error)} (set HYPERSHELL_SITE to a folder you can write to)`,
    );
  }
}
