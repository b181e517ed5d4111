// schema/ holds the stored format and its migrations.
import { HsError } from "../../errors.ts";
import type { Queryable, Transaction } from "../database.ts";
import { columnsOf } from "../sql/dialect.ts";
import { version1 } from "./version-1.ts";

interface Surroundings {
  label: string;
  /** The highest job id that the site's front ends gave out under format 1. */
  lastNumber: number;
}

/** Entry n takes a database from version n to n + 1. A released entry never changes. */
const MIGRATIONS: ((tx: Transaction, surroundings: Surroundings) => Promise<void>)[] = [
  async (tx) => {
    for (const statement of version1(tx.dialect)) await tx.run(statement);
  },
  async (tx, surroundings) => {
    await (await import("./version-2.ts")).version2(tx, surroundings);
    await (await import("../hypershell/inherited.ts")).findEarlierConversion(tx);
  },
];

export type SchemaState = "current" | "empty" | "hypershell" | "older";

async function storedVersion(db: Queryable): Promise<number> {
  const recorded = (await columnsOf(db, "schema_version")).includes("version");
  const [row] = recorded ? await db.all<{ version: number }>("SELECT max(version) AS version FROM schema_version") : [];
  // SQLite's header repeats the version for other tools. A dump leaves it out, so the table is needed too.
  const [header] = db.dialect === "sqlite" ? await db.all<{ user_version: number }>("PRAGMA user_version") : [];
  return Math.max(row?.version ?? 0, header?.user_version ?? 0);
}

/** Reads only. Refuses a database that this program must not touch. */
export async function inspectSchema(db: Queryable, label: string): Promise<SchemaState> {
  const version = await storedVersion(db);
  if (version > MIGRATIONS.length) {
    throw new HsError(
      `Database ${label} has format version ${version}, newer than this hs knows (${MIGRATIONS.length}): upgrade hs`,
    );
  }
  if (version > 0) return version === MIGRATIONS.length ? "current" : "older";
  const columns = await columnsOf(db, "task");
  if (columns.length === 0) return "empty";
  if (["args", "submit_id", "exit_status", "attempt"].every((name) => columns.includes(name))) return "hypershell";
  throw new HsError(
    `Database ${label} has a table "task" that neither hs nor HyperShell made: choose another database`,
  );
}

/** Brings a database in the given state to the current version. Returns what to do once that has committed. */
export async function migrate(
  tx: Transaction,
  state: SchemaState,
  { label, jobDir }: { label: string; jobDir?: string },
): Promise<() => void> {
  if (state === "current") return () => {};
  const numbers = (await import("./old-numbers.ts")).takeOldNumbers(jobDir);
  if (state === "empty" && tx.dialect === "sqlite")
    await (await import("./version-2.ts")).newSqliteFile(tx, numbers.last);
  const upgrade = async (): Promise<void> => {
    for (const migration of MIGRATIONS.slice(await storedVersion(tx)))
      await migration(tx, { label, lastNumber: numbers.last });
    await tx.run("UPDATE schema_version SET version = ?", [MIGRATIONS.length]);
    if (tx.dialect === "sqlite") await tx.run(`PRAGMA user_version = ${MIGRATIONS.length}`);
  };
  if (state === "hypershell") await (await import("./from-hypershell.ts")).convertHyperShell(tx, upgrade);
  else await upgrade();
  return numbers.remove;
}
