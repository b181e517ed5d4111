import { renameSync, rmSync, writeFileSync } from "node:fs";
import { describeError, HsError } from "../../errors.ts";
import { SqliteConnection } from "./connection.ts";
import { isLocked } from "./sqlite-error.ts";

/** Writes a consistent, private copy of the database. `target` appears whole or not at all. */
export function copyDatabase(path: string, target: string): void {
  const partial = `${target}.${process.pid}.partial`;
  const reader = new SqliteConnection(path);
  try {
    writeFileSync(partial, "", { mode: 0o600 });
    reader.prepare("VACUUM INTO ?").run(partial);
    renameSync(partial, target);
  } catch (error) {
    if (isLocked(error)) throw error;
    throw new HsError(`Cannot copy database ${path} to ${target}: ${describeError(error)}`);
  } finally {
    reader.close();
    try {
      rmSync(partial, { force: true });
    } catch {
      // The folder is unusable, which has been reported.
    }
  }
}
