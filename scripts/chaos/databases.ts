import { Database } from "bun:sqlite";
import { resolve } from "node:path";
import { Postgres } from "../support/postgres.ts";

/** The database under test, reached past `hs`. */
export interface Backend {
  url: string;
  /** Set for Postgres. */
  server?: Postgres;
  query<T>(sql: string): Promise<T[]>;
  /** Keeps every writer out for this long. */
  lock(forMs: number): Promise<void>;
  /** Has the database itself list, in the table `rewritten`, each change to a result that was already stored. */
  watchResults(): Promise<void>;
  close(): Promise<void>;
}

const REWRITTEN = "CREATE TABLE rewritten (id TEXT)";
const TRIGGER =
  "CREATE TRIGGER rewrite AFTER UPDATE OF exit_status ON task FOR EACH ROW WHEN (OLD.exit_status IS NOT NULL)";

export function sqliteBackend(): Backend {
  const path = resolve("chaos.db");
  const query = async <T>(sql: string): Promise<T[]> => {
    using database = new Database(path);
    database.run("PRAGMA busy_timeout = 10000");
    return database.query<T, []>(sql).all();
  };
  return {
    url: `sqlite:///${path}`,
    query,
    async lock(forMs) {
      using database = new Database(path);
      while (!database.inTransaction) {
        try {
          database.run("BEGIN IMMEDIATE");
        } catch (error) {
          if (!String((error as { code?: string }).code).startsWith("SQLITE_BUSY")) throw error;
          await Bun.sleep(2);
        }
      }
      await Bun.sleep(forMs);
    },
    async watchResults() {
      await query(REWRITTEN);
      await query(`${TRIGGER} BEGIN INSERT INTO rewritten VALUES (OLD.id); END`);
    },
    close: async () => {},
  };
}

export async function postgresBackend(): Promise<Backend> {
  const server = new Postgres();
  await server.create();
  const { url } = await server.createDatabase();
  const query = <T>(sql: string): Promise<T[]> => server.query(sql, url) as Promise<T[]>;
  return {
    url,
    server,
    query,
    async lock(forMs) {
      // Another fault may take the server away first.
      await query(`DO $$ BEGIN LOCK TABLE task; PERFORM pg_sleep(${forMs / 1000}); END $$`).catch(() => {});
    },
    async watchResults() {
      await query(REWRITTEN);
      await query(`CREATE FUNCTION note_rewrite() RETURNS trigger LANGUAGE plpgsql
        AS $$ BEGIN INSERT INTO rewritten VALUES (OLD.id); RETURN NULL; END $$`);
      await query(`${TRIGGER} EXECUTE FUNCTION note_rewrite()`);
    },
    close: () => server.stop(),
  };
}
