import { describe, onTestFinished } from "bun:test";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { silentLogger } from "../../../lib/logger.ts";
import { openDatabase } from "../../../lib/store/open-database.ts";
import { searchTasks } from "../../../lib/store/query/search.ts";
import { createSqlStore } from "../../../lib/store/sql/sql-store.ts";
import { newInstance } from "../../../lib/system/instance.ts";
import { describeWithPostgres } from "../../support/postgres.ts";

/** A database with `specs` submitted. It is closed when the test ends. */
async function filled(options, specs) {
  const db = await openDatabase(options, { log: silentLogger, initialize: true });
  onTestFinished(() => db.close());
  await submit(db, specs);
  return db;
}

export async function submit(db, specs) {
  const ids = [];
  await createSqlStore(db).submit([specs], {
    submitter: newInstance(),
    atomic: true,
    onBatch: (some) => ids.push(...some),
  });
  return ids;
}

async function openSqlite(specs) {
  const folder = mkdtempSync(join(tmpdir(), "hs-query-"));
  const db = await filled({ provider: "sqlite", file: join(folder, "main.db") }, specs);
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return db;
}

/** Declares the same suite for both databases. `open(specs)` gives a new one. */
export function onBothDatabases(title, suite) {
  describe(`${title} on SQLite`, () => suite(openSqlite));
  describeWithPostgres(`${title} on Postgres`, (pg) =>
    suite(async (specs) => filled(await pg.createDatabase(), specs)),
  );
}

export async function column(db, field, filter = {}) {
  return (await Array.fromAsync(searchTasks(db, filter, [field]))).flat().map((task) => task[field]);
}
