import { closeSync, fchmodSync, fsyncSync, openSync, renameSync, rmSync } from "node:fs";
import { describeError, HsError } from "../errors.ts";
import { writeFully } from "./write-fully.ts";

/** Replaces `path` in one step: a reader sees the old content or the new, also after a crash or on a full disk. */
export function writeAtomically(path: string, data: string | Uint8Array, mode = 0o600): void {
  const staged = `${path}.${crypto.randomUUID().slice(0, 8)}.tmp`;
  let fd: number | undefined;
  try {
    fd = openSync(staged, "wx", 0o600);
    writeFully(fd, data);
    fchmodSync(fd, mode);
    fsyncSync(fd);
    renameSync(staged, path);
  } catch (error) {
    if (fd !== undefined) rmSync(staged, { force: true });
    throw new HsError(`Cannot write ${path}: ${describeError(error)}`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
