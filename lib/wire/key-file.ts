import { linkSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describeError, errorCode, HsError } from "../errors.ts";
import type { Logger } from "../logger.ts";
import { makePrivateFolder } from "../system/private-folder.ts";

const KEY_FILE = "lib/server.key";
const SHORTEST_GOOD_KEY = 16;
const MAX_KEY_FILE_BYTES = 4096;

/** 256 random bits. */
export function oneTimeKey(): string {
  return crypto.getRandomValues(Buffer.alloc(32)).toString("hex");
}

export function warnIfShortKey(key: string, log: Logger): void {
  if (key.length < SHORTEST_GOOD_KEY) {
    log.warning(`The key is shorter than ${SHORTEST_GOOD_KEY} characters: whoever guesses it can run commands as you`);
  }
}

/** The key of the site in `siteFolder`, if a server has made one. */
export function readSiteKey(siteFolder: string): string | undefined {
  const path = join(siteFolder, KEY_FILE);
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_KEY_FILE_BYTES) throw new Error("it is not a key file (remove it)");
    if (stats.uid !== process.getuid?.()) throw new Error("it belongs to another user (use a site of your own, or -k)");
    if (stats.mode & 0o077) throw new Error("other users have access to it (remove it, or run chmod 600 on it)");
    const key = readFileSync(path, "utf8").trim();
    if (key === "") throw new Error("it is empty (remove it)");
    return key;
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw new HsError(`Cannot use the key in ${path}: ${describeError(error)}`);
  }
}

/** The site's key, made on first use and then kept, so that clients outlive a restart of their server. */
export function ensureSiteKey(siteFolder: string): string {
  const path = join(siteFolder, KEY_FILE);
  const existing = readSiteKey(siteFolder);
  if (existing !== undefined) return existing;
  makePrivateFolder(dirname(path));
  try {
    createWhole(path, `${oneTimeKey()}\n`);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") {
      throw new HsError(`Cannot write a key to ${path}: ${describeError(error)} (set HYPERSHELL_SITE, or use -k)`);
    }
  }
  const key = readSiteKey(siteFolder);
  if (key === undefined) throw new HsError(`Cannot use the key in ${path}: it is a broken link (remove it)`);
  return key;
}

/** A link is atomic even on NFS and never replaces a file: servers that start together agree on one key. */
function createWhole(path: string, content: string): void {
  const draft = `${path}.${crypto.randomUUID()}`;
  try {
    writeFileSync(draft, content, { flag: "wx", mode: 0o600, flush: true });
    linkSync(draft, path);
  } catch (error) {
    const hasNoLinks = ["EPERM", "ENOTSUP", "ENOSYS"].includes(errorCode(error) ?? "");
    if (!hasNoLinks) throw error;
    writeFileSync(path, content, { flag: "wx", mode: 0o600 });
  } finally {
    rmSync(draft, { force: true });
  }
}
