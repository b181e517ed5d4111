import { Database as Sqlite, type Statement } from "bun:sqlite";
import { splitColumns } from "../columns.ts";
import type { Columns, Echo, Row, SqlValue, Transaction } from "../database.ts";
import { matchesPattern } from "../query/pattern.ts";
import { CLAIMED } from "../schema/conditions.ts";
import { fileClock } from "./file-clock.ts";

const MAX_CACHED_STATEMENTS = 256;
/** Rows in one INSERT. Larger statements are no faster and take longer to prepare. */
const ROWS_PER_INSERT = 64;

/** One handle on the file. Its calls do their work at once, and throw the driver's errors. */
export class SqliteConnection implements Transaction {
  readonly dialect = "sqlite";
  readonly handle: Sqlite;
  private readonly statements = new Map<string, Statement>();

  constructor(
    file: string,
    private readonly echo?: Echo,
  ) {
    this.handle = new Sqlite(file, { readwrite: true });
    this.handle.function("regexp", { deterministic: true }, matchesPattern);
    this.handle.function("file_clock", fileClock(file));
  }

  prepare(sql: string): Statement {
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
    const { names, shared, lists } = splitColumns(columns);
    const assignments = names.map((name) => `${name} = ?`);
    const guard = claimedBy ? `AND server_id = ? AND ${CLAIMED}` : "";
    // OR FAIL spares SQLite a journal for each statement; an error rolls the transaction back anyway.
    const statement = this.prepare(`UPDATE OR FAIL task SET ${assignments} WHERE seq = ? ${guard}`);
    const values = [...shared, ...lists.map(() => null), 0, ...(claimedBy ? [claimedBy] : [])];
    return seqs.filter((seq, row) => {
      let at = shared.length;
      for (const column of lists) values[at++] = column[row] as SqlValue;
      values[at] = seq;
      return statement.run(...values).changes === 0;
    });
  }

  close(): void {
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
