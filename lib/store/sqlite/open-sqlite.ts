// sqlite/ opens the database file and shares it with other processes.
import { closeSync, existsSync, mkdirSync, openSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import { ConfigError, describeError, errorCode, HsError } from "../../errors.ts";
import type { Logger } from "../../logger.ts";
import type { Database, DatabaseOptions, Echo, OpenOptions } from "../database.ts";
import { inspectSchema, migrate, type SchemaState } from "../schema/migrate.ts";
import { SqliteConnection } from "./connection.ts";
import { needsTurns, turnFolder } from "./journal.ts";
import { SqliteDatabase } from "./sqlite-database.ts";
import { explainSqliteError, mayLackLocks } from "./sqlite-error.ts";

type SqliteOptions = Extract<DatabaseOptions, { provider: "sqlite" }>;
type Pragmas = NonNullable<SqliteOptions["pragmas"]>;

/** Rows grow twice, and pages of 8 KiB are split and written half as often. A file that exists keeps its own size. */
const DEFAULT_PRAGMAS = {
  page_size: 8192,
  cache_size: -16_000,
  wal_autocheckpoint: 2000,
  journal_size_limit: 64 * 2 ** 20,
};

export async function openSqlite(
  options: SqliteOptions,
  { log, echo, keepsFormat, jobDir }: OpenOptions & { echo?: Echo },
): Promise<Database> {
  const label = options.file;
  const path = ensureFile(label);
  const { journal_mode: wanted, ...pragmas } = options.pragmas ?? {};
  const journal = wanted === undefined ? undefined : journalMode(wanted);
  const settings = { label, path, log, lockTimeoutMs: lockTimeoutMs(options, log) };
  const choice = { wantsLog: (journal ?? "wal") === "wal" };
  let database: SqliteDatabase | undefined;
  const setUp = async (db: SqliteDatabase): Promise<SchemaState> => {
    database = db;
    // Before any pragma, since a file that is refused must stay as it is.
    const state = await db.inTurn(() => inspectInOneRead(db));
    await db.inTurn(() => applyPragmas(db, pragmas));
    return state;
  };
  const needsCopy = (state: SchemaState): boolean => keepsFormat === true && state !== "current" && state !== "empty";
  const openCopy = async (db: SqliteDatabase): Promise<Database> => {
    const copy = await (await import("./upgraded-copy.ts")).upgradedCopy(db, { ...settings, echo, jobDir });
    await db.close();
    return copy;
  };
  try {
    const direct = needsTurns(path, choice) ? undefined : await connectIfLocksWork(path, echo);
    if (direct) {
      const db = new SqliteDatabase(direct, settings);
      const state = await setUp(db);
      if (needsCopy(state)) return await openCopy(db);
      // Another host may have come meanwhile.
      if (!needsTurns(path, choice)) {
        await db.inTurn(() => startLog(db, { synchronous: pragmas.synchronous, empty: state === "empty" }));
        if (!choice.wantsLog) log.warning(`Database ${label} is open with a write-ahead log: journal_mode is ignored`);
        if (state !== "current") {
          // An upgrade reads every task four times, which is five times as fast in the 2 GB that SQLite will map.
          await db.connection.configure([`mmap_size = ${pragmas.mmap_size ?? 2 ** 31}`]);
          await initialize(db, { log, jobDir });
          await db.connection.configure([`mmap_size = ${pragmas.mmap_size ?? 0}`]);
        }
        db.showLogInUse();
        return db;
      }
      await db.close();
    }
    const db = new SqliteDatabase((await import("./shared-access.ts")).sharedAccess({ path, label, echo }), settings);
    const state = await setUp(db);
    if (needsCopy(state)) return await openCopy(db);
    if (journal === "wal") {
      log.warning(
        `Database ${label} may be used over a network, where journal_mode "wal" is unsafe: ignored ` +
          `(if it no longer is, remove ${turnFolder(path)} while nothing runs)`,
      );
    }
    // A commit that deletes the journal does so by name, and after a takeover that is another process's journal.
    const mode = choice.wantsLog ? "truncate" : journal;
    await db.inTurn(() => db.connection.configure([`journal_mode = ${mode}`]));
    if (state !== "current") await initialize(db, { log, jobDir });
    return db;
  } catch (error) {
    await database?.close();
    throw explainSqliteError(error, label);
  }
}

function journalMode(value: string | number | boolean): string {
  if (/^(delete|truncate|persist|memory|wal|off)$/i.test(String(value))) return String(value).toLowerCase();
  throw new ConfigError(`database.pragmas.journal_mode: SQLite has no mode "${value}"`);
}

async function connectIfLocksWork(path: string, echo: Echo | undefined): Promise<SqliteConnection | undefined> {
  const connection = new SqliteConnection(path, { echo });
  try {
    await connection.configure(["user_version"]);
  } catch (error) {
    // Any other fault comes again at the next read.
    if (!mayLackLocks(error) || SqliteConnection.canLock(path)) return connection;
    connection.close();
    return undefined;
  }
  return connection;
}

/** Creates the file, private to its owner, if there is none. Returns its real path. */
function ensureFile(file: string): string {
  if (file === ":memory:" || file === "") {
    throw new ConfigError(`database.file must name a file, not "${file}" (to run with no database, use --no-db)`);
  }
  try {
    // Closing any descriptor of an existing database would drop this process's locks on it.
    if (!existsSync(file)) {
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      closeSync(openSync(file, "a", 0o600));
    }
    return realpathSync(file);
  } catch (error) {
    const cause = errorCode(error) === "EEXIST" ? "its folder is a file" : describeError(error);
    throw new HsError(`Cannot create database ${file}: ${cause} (set database.file or HYPERSHELL_SITE)`);
  }
}

function lockTimeoutMs({ connectionArgs = {} }: SqliteOptions, log: Logger): number {
  const { timeout = Number.POSITIVE_INFINITY, ...others } = connectionArgs;
  for (const key in others) log.warning(`connection_args.${key} does not apply to SQLite and is ignored`);
  if (!(Number(timeout) >= 0)) throw new ConfigError(`connection_args.timeout must be seconds, not "${timeout}"`);
  return Number(timeout) * 1000;
}

/** Another process may be creating the tables between two reads. */
async function inspectInOneRead({ connection, label }: SqliteDatabase): Promise<SchemaState> {
  await connection.run("BEGIN");
  try {
    return await inspectSchema(connection, label);
  } finally {
    await connection.rollBack();
  }
}

async function applyPragmas({ connection }: SqliteDatabase, given: Pragmas): Promise<void> {
  for (const [name, value] of Object.entries(given)) {
    const known = await connection.all("SELECT 1 FROM pragma_pragma_list WHERE name = ?", [name]);
    if (known.length === 0) throw new ConfigError(`database.pragmas: SQLite has no pragma "${name}"`);
    if (!/^(-?\d+|[a-z]\w*)$/i.test(String(value))) {
      throw new ConfigError(`database.pragmas.${name} must be a whole number or one word, not "${value}"`);
    }
  }
  const all = { ...DEFAULT_PRAGMAS, synchronous: "FULL", ...given };
  await connection.configure(Object.entries(all).map(([name, value]) => `${name} = ${value}`));
}

/** It comes after the other pragmas: `page_size` and `auto_vacuum` must be set before the first write. */
async function startLog(
  database: SqliteDatabase,
  { synchronous, empty }: { synchronous?: Pragmas[string]; empty: boolean },
): Promise<void> {
  const { connection } = database;
  try {
    // An empty file has nothing to lose, and the switch would wait for the disk three times.
    if (empty) await connection.configure(["synchronous = OFF"]);
    const [row] = await connection.all("PRAGMA journal_mode = wal");
    database.relaxesBriefTransactions = row?.journal_mode === "wal" && synchronous === undefined;
  } catch (error) {
    // A file that cannot be written can still be searched.
    if (!errorCode(error)?.startsWith("SQLITE_READONLY")) throw error;
  } finally {
    await connection.configure([`synchronous = ${synchronous ?? "FULL"}`]);
  }
}

async function initialize(database: SqliteDatabase, { log, jobDir }: OpenOptions): Promise<void> {
  const { copy, afterwards } = await database.transaction(
    async (tx) => {
      const state = await inspectSchema(tx, database.label);
      const copy = state === "hypershell" && (await database.connection.prepareConversion());
      return { copy, afterwards: await migrate(tx, state, { label: database.label, jobDir }) };
    },
    { brief: true },
  );
  afterwards();
  if (!copy) return;
  log.warning(`Converted HyperShell's database ${database.label}; the original is kept as ${copy}`);
  await (await import("../hypershell/inherited.ts")).warnOfRotatedFiles(database, log);
}
