import { constants, Database as Sqlite, type Statement } from "bun:sqlite";
import { rmSync, writeFileSync } from "node:fs";
import { splitColumns } from "../columns.ts";
import type { Columns, Echo, Row, SqlValue, Transaction } from "../database.ts";
import { matchesPattern } from "../query/pattern.ts";
import { CLAIMED } from "../schema/conditions.ts";
import type { Change } from "../store.ts";
import { announce } from "./announcements.ts";
import { fileClock } from "./file-clock.ts";
import { Spools } from "./spools.ts";
import { mayLackLocks } from "./sqlite-error.ts";

const MAX_CACHED_STATEMENTS = 256;
/** Rows in one INSERT. Larger statements are no faster and take longer to prepare. */
const ROWS_PER_INSERT = 64;

/** The way to the file: a connection, or a thread that has one. Its calls throw the driver's errors. */
export interface FileAccess extends Transaction {
  /**
   * Where processes take turns, the file is used only between `enter` and `leave`. It fails as a lock would, and
   * returns whether the last turn was taken away with its work undone.
   */
  enter?(): Promise<boolean>;
  /** False if the turn had been taken away. The next `enter` then tells what became of its work. */
  leave?(): Promise<boolean>;
  /** Each is `name = value`. */
  configure(pragmas: string[]): Promise<void>;
  /** Ends the transaction, if there is one. */
  rollBack(): Promise<void>;
  /** Reads a whole result. Its batches are then had by the number returned, with no lock and no turn. */
  spool(sql: string, parameters: SqlValue[]): Promise<number>;
  nextBatch(spool: number): Promise<Row[]>;
  dropSpool(spool: number): Promise<void>;
  /** Writes a consistent, private copy. */
  copyTo(target: string): Promise<void>;
  /** Keeps a copy of HyperShell's file, whose path it returns, and gets ready to convert its times. */
  prepareConversion(): Promise<string>;
  announce(change: Change): Promise<void>;
  close(): void | Promise<void>;
}

interface ConnectionOptions {
  echo?: Echo;
  /** False on a filesystem that has no locks. */
  locking?: boolean;
  readOnly?: boolean;
  clock?: () => number;
}

function openHandle(file: string, { locking = true, readOnly }: ConnectionOptions): Sqlite {
  const access = readOnly ? constants.SQLITE_OPEN_READONLY : constants.SQLITE_OPEN_READWRITE;
  if (locking) return new Sqlite(file, access);
  return new Sqlite(
    `file:${file.replace(/[%?#]/g, encodeURIComponent)}?vfs=unix-none`,
    access | constants.SQLITE_OPEN_URI,
  );
}

/** One handle on the file. Its calls do their work at once. */
export class SqliteConnection implements FileAccess {
  readonly dialect = "sqlite";
  private readonly handle: Sqlite;
  private readonly echo: Echo | undefined;
  private readonly statements = new Map<string, Statement>();
  private readonly spools = new Spools();

  constructor(
    private readonly file: string,
    private readonly options: ConnectionOptions = {},
  ) {
    this.echo = options.echo;
    this.handle = openHandle(file, options);
    this.handle.function("regexp", { deterministic: true }, matchesPattern);
    this.handle.function("file_clock", options.clock ?? fileClock(file));
  }

  /** Tries a new file beside `file`, on which no other process can be in the way. */
  static canLock(file: string): boolean {
    const probe = `${file}-probe-${crypto.randomUUID()}`;
    try {
      writeFileSync(probe, "", { mode: 0o600 });
    } catch {
      return true;
    }
    try {
      using handle = openHandle(probe, {});
      handle.run("PRAGMA user_version");
      return true;
    } catch (error) {
      return !mayLackLocks(error);
    } finally {
      rmSync(probe, { force: true });
    }
  }

  private prepare(sql: string): Statement {
    this.echo?.(sql.replace(/\s+/g, " "));
    let statement = this.statements.get(sql);
    if (!statement) {
      if (this.statements.size >= MAX_CACHED_STATEMENTS) this.forgetStatements();
      statement = this.handle.prepare(sql);
      this.statements.set(sql, statement);
    }
    return statement;
  }

  async all<T = Row>(sql: string, parameters: SqlValue[] = []): Promise<T[]> {
    return this.prepare(sql).all(...parameters) as T[];
  }

  async run(sql: string, parameters: SqlValue[] = []): Promise<number> {
    return this.prepare(sql).run(...parameters).changes;
  }

  async insertRows(table: string, columns: Columns, onConflict = ""): Promise<void> {
    this.insert(table, columns, onConflict);
  }

  async insertTasks(columns: Columns): Promise<number[]> {
    const { rowCount, lastSeq } = this.insert("task", columns, "");
    return Array.from({ length: rowCount }, (_, i) => lastSeq - rowCount + 1 + i);
  }

  async updateTasks(seqs: number[], columns: Columns, claimedBy?: string): Promise<number[]> {
    const { names, shared: all, lists } = splitColumns(columns);
    // Every parameter is bound anew for each row.
    const assignments = names.map((name, i) => `${name} = ${all[i] === null ? "NULL" : "?"}`);
    const shared = all.filter((value) => value !== null);
    const guard = claimedBy ? `AND server_id = ? AND ${CLAIMED}` : "";
    // OR FAIL spares SQLite a journal for each statement; an error rolls the transaction back anyway.
    const statement = this.prepare(`UPDATE OR FAIL task SET ${assignments} WHERE seq = ? ${guard}`);
    const values = [...shared, ...lists.map(() => null), 0, ...(claimedBy ? [claimedBy] : [])];
    const missed: number[] = [];
    lists.push(seqs);
    for (let row = 0; row < seqs.length; row++) {
      for (let i = 0; i < lists.length; i++) values[shared.length + i] = (lists[i] as SqlValue[])[row] as SqlValue;
      if (statement.run(...values).changes === 0) missed.push(seqs[row] as number);
    }
    return missed;
  }

  /** Some pragmas act when they are prepared, so none is cached. */
  async configure(pragmas: string[]): Promise<void> {
    for (const pragma of pragmas) this.handle.run(`PRAGMA ${pragma}`);
  }

  async rollBack(): Promise<void> {
    if (this.handle.inTransaction) this.prepare("ROLLBACK").run();
  }

  *rows(sql: string, parameters: SqlValue[]): Iterable<Row> {
    this.echo?.(sql.replace(/\s+/g, " "));
    using statement = this.handle.prepare<Row, SqlValue[]>(sql);
    yield* statement.iterate(...parameters);
  }

  async spool(sql: string, parameters: SqlValue[]): Promise<number> {
    return this.spools.fill(this.rows(sql, parameters));
  }

  async nextBatch(spool: number): Promise<Row[]> {
    return this.spools.next(spool);
  }

  async dropSpool(spool: number): Promise<void> {
    this.spools.drop(spool);
  }

  async copyTo(target: string): Promise<void> {
    const { copyDatabase } = await import("./copy-database.ts");
    // This connection may be in a transaction, in which SQLite makes no copy.
    using reader = openHandle(this.file, this.options);
    copyDatabase(reader, { path: this.file, target });
  }

  async prepareConversion(): Promise<string> {
    const { localToUtc, makePrivate, nameForCopy } = await import("./hypershell-file.ts");
    const copy = nameForCopy(this.file);
    await this.copyTo(copy);
    makePrivate(this.file);
    this.handle.function("local_to_utc", localToUtc);
    return copy;
  }

  async announce(change: Change): Promise<void> {
    announce(`${this.file}-bell`, change);
  }

  close(): void {
    this.spools.close();
    this.forgetStatements();
    this.handle.close();
  }

  private insert(table: string, columns: Columns, onConflict: string): { rowCount: number; lastSeq: number } {
    const { names, shared, lists, rowCount } = splitColumns(columns);
    const tuple = `(${[...shared.map((_, i) => `?${i + 1}`), ...lists.map(() => "?")]})`;
    let lastSeq = 0;
    let row = 0;
    for (const size of [ROWS_PER_INSERT, 1]) {
      if (rowCount - row < size) continue;
      const statement = this.prepare(
        `INSERT OR FAIL INTO ${table} (${names}) VALUES ${Array(size).fill(tuple)} ${onConflict}`,
      );
      const values = [...shared];
      while (rowCount - row >= size) {
        let at = shared.length;
        for (const end = row + size; row < end; row++) {
          for (const column of lists) values[at++] = column[row] as SqlValue;
        }
        lastSeq = Number(statement.run(...values).lastInsertRowid);
      }
    }
    return { rowCount, lastSeq };
  }

  private forgetStatements(): void {
    for (const statement of this.statements.values()) statement.finalize();
    this.statements.clear();
  }
}
