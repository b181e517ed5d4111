export type SqlValue = string | number | boolean | null;
export type Row = Record<string, SqlValue>;

/**
 * SQL in which `?` marks a parameter. Rows look the same on both databases: ids and JSON are text, booleans are
 * 0 or 1, numbers are numbers, and times are UTC text such as `2024-05-18 13:04:05.123456`.
 */
export interface Queryable {
  readonly dialect: "sqlite" | "postgres";
  all<T = Row>(sql: string, parameters?: SqlValue[]): Promise<T[]>;
  /** Returns the number of rows changed. */
  run(sql: string, parameters?: SqlValue[]): Promise<number>;
}

/** An open, migrated database. */
export interface Database extends Queryable {
  /** The file, or the server and database without the password, for messages. */
  readonly label: string;
  /** Rows in batches, in flat memory. */
  stream<T = Row>(sql: string, parameters?: SqlValue[]): AsyncIterable<T[]>;
  /** A write transaction. `body` may run again after a lock or a lost connection; it takes effect once. */
  transaction<T>(body: (tx: Queryable) => Promise<T>): Promise<T>;
  /** Tells every watcher, in any process, of a committed write. */
  announce(change: "added" | "edited"): Promise<void>;
  /** Returns the function that ends the watch. */
  watch(listener: (change: "added" | "edited") => void): () => void;
  close(): Promise<void>;
}

export type DatabaseOptions = { echo?: boolean } & (
  | { provider: "sqlite"; file: string; pragmas?: Record<string, string | number | boolean> }
  | {
      provider: "postgres";
      url?: string;
      host?: string;
      port?: number;
      database?: string;
      user?: string;
      password?: string;
      schema?: string;
    }
) & { connectionArgs?: Record<string, string | number | boolean> };
