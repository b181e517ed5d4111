import { statSync } from "node:fs";
import { errorCode } from "../../errors.ts";
import type { Logger } from "../../logger.ts";
import type { Database, Row, SqlValue, Transaction, TransactionOptions } from "../database.ts";
import { Patience } from "../patience.ts";
import type { Change } from "../store.ts";
import { watchAnnouncements } from "./announcements.ts";
import type { FileAccess } from "./connection.ts";
import { FileWatch, LogFlush, LogSign } from "./journal.ts";
import { explainSqliteError, isLocked, TURN_LOST, TURN_TAKEN, turnLost } from "./sqlite-error.ts";

const WARN_AFTER_MS = 5000;
const WARN_AGAIN_MS = 60_000;

interface SqliteSettings {
  /** As the user gave it. */
  label: string;
  /** With links resolved, so that every process announces through the same file. */
  path: string;
  log: Logger;
  lockTimeoutMs: number;
}

export class SqliteDatabase implements Database {
  readonly dialect = "sqlite";
  readonly label: string;
  /** Whether brief transactions may skip the wait for the disk, which is safe only with a write-ahead log. */
  relaxesBriefTransactions = false;
  private relaxed = false;
  /** The connection serves one caller at a time; this settles when the last in line is done. */
  private queue: Promise<unknown> = Promise.resolve();
  private logSign: LogSign | undefined;
  private fileWatch: FileWatch | undefined;
  private readonly logFlush: LogFlush;
  private readonly watches = new Set<() => void>();
  private readonly patience: Patience;

  constructor(
    readonly connection: FileAccess,
    private readonly settings: SqliteSettings,
  ) {
    this.label = settings.label;
    this.logFlush = new LogFlush(settings.path);
    this.patience = new Patience(settings.label);
  }

  /** Call once the write-ahead log is open. */
  showLogInUse(): void {
    const { path, log } = this.settings;
    this.logSign = new LogSign(path);
    this.fileWatch = new FileWatch(path, () => {
      log.warning(`Database ${this.label} or a file beside it was moved or deleted while in use`);
      this.emptyLog();
    });
  }

  /** Into the database, wherever that is now. SQLite does not do so when it closes a file that has been moved. */
  private emptyLog(): void {
    this.queue = this.queue.then(() => this.connection.configure(["wal_checkpoint"])).catch(() => {});
  }

  all<T = Row>(sql: string, parameters?: SqlValue[]): Promise<T[]> {
    return this.inTurn(() => this.connection.all<T>(sql, parameters));
  }

  run(sql: string, parameters?: SqlValue[]): Promise<number> {
    return this.inTurn(() => this.connection.run(sql, parameters));
  }

  async *stream<T = Row>(sql: string, parameters: SqlValue[] = []): AsyncIterable<T[]> {
    const { connection } = this;
    const spool = await this.inTurn(() => connection.spool(sql, parameters));
    try {
      for (let rows = await connection.nextBatch(spool); rows.length > 0; rows = await connection.nextBatch(spool)) {
        yield rows as T[];
      }
    } catch (error) {
      throw explainSqliteError(error, this.label);
    } finally {
      await connection.dropSpool(spool);
    }
  }

  transaction<T>(body: (tx: Transaction) => Promise<T>, options: TransactionOptions = {}): Promise<T> {
    const { connection } = this;
    return this.inTurn(async () => {
      const relaxed = this.relaxesBriefTransactions && options.brief === true;
      if (relaxed !== this.relaxed) await connection.configure([`synchronous = ${relaxed ? "NORMAL" : "FULL"}`]);
      this.relaxed = relaxed;
      this.logFlush.check();
      await connection.run("BEGIN IMMEDIATE");
      try {
        const result = await body(connection);
        // Without a write-ahead log, a commit has to wait for readers.
        await this.whenUnlocked(() => connection.run("COMMIT"), isLocked);
        this.logSign?.check({ committed: true });
        if (relaxed) this.logFlush.committed();
        return result;
      } catch (error) {
        await connection.rollBack();
        throw error;
      }
    });
  }

  announce(change: Change): Promise<void> {
    return this.patience.waitFor(() => this.connection.announce(change));
  }

  watch(listener: (change: Change) => void): () => void {
    const { path } = this.settings;
    const mode = (statSync(path, { throwIfNoEntry: false })?.mode ?? 0o600) & 0o666;
    const stop = watchAnnouncements(`${path}-bell`, { mode, shared: this.connection.enter !== undefined }, listener);
    this.watches.add(stop);
    return () => {
      if (this.watches.delete(stop)) stop();
    };
  }

  async close(): Promise<void> {
    for (const stop of this.watches) stop();
    this.watches.clear();
    this.logSign?.stop();
    this.fileWatch?.stop();
    if (this.fileWatch?.state === "gone") this.emptyLog();
    const closed = this.queue.then(() => this.connection.close());
    closed.catch(() => {});
    // Whatever made it give up has been reported, and all that was committed is safe.
    await this.patience.waitFor(() => closed).catch(() => {});
  }

  /** Runs `work` alone on the connection, again for as long as it meets a lock. */
  inTurn<T>(work: () => Promise<T>): Promise<T> {
    const { enter, leave } = this.connection;
    let inDoubt: Promise<T> | undefined;
    const attempt = async (): Promise<T> => {
      const earlier = (await enter?.()) ? undefined : inDoubt;
      inDoubt = undefined;
      const outcome = earlier ?? work();
      await outcome.catch(() => {});
      if ((await leave?.()) || earlier) return outcome;
      inDoubt = outcome;
      throw turnLost(this.label);
    };
    return this.patience.waitFor(() => {
      const result = this.queue.then(() => this.whenUnlocked(enter ? attempt : work, isInTheWay));
      this.queue = result.catch(() => {});
      return result;
    });
  }

  /** SQLite's own `busy_timeout` would stop the event loop, and with it every client's heartbeat. */
  private async whenUnlocked<T>(work: () => Promise<T>, mayPass: (error: unknown) => boolean): Promise<T> {
    const startMs = performance.now();
    let warnAtMs = WARN_AFTER_MS;
    for (;;) {
      this.patience.check();
      this.logSign?.check();
      this.fileWatch?.check();
      try {
        return await work();
      } catch (error) {
        const waitedMs = performance.now() - startMs;
        if (!mayPass(error) || waitedMs >= this.settings.lockTimeoutMs) throw explainSqliteError(error, this.label);
        if (waitedMs >= warnAtMs) {
          const problem = isLocked(error)
            ? `Database ${this.label} is locked by another process`
            : (error as Error).message;
          this.settings.log.warning(`${problem}; still waiting`);
          warnAtMs += WARN_AGAIN_MS;
        }
        // A busy run leaves only short gaps between its transactions, so the pauses stay short.
        await Bun.sleep(1 + Math.random() * Math.min(waitedMs / 20, 15));
      }
    }
  }
}

function isInTheWay(error: unknown): boolean {
  return isLocked(error) || errorCode(error) === TURN_TAKEN || errorCode(error) === TURN_LOST;
}
