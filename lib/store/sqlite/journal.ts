import { closeSync, existsSync, fdatasync, openSync, statSync, utimesSync } from "node:fs";
import { errorCode, HsError, InDoubtError } from "../../errors.ts";
import { isOnNetworkFilesystem } from "./network-filesystem.ts";
import { flushFailed } from "./sqlite-error.ts";

// The journal mode belongs to the file. It has a write-ahead log until a process needs a rollback journal. That one
// makes the folder through which turns are taken, and from then on everybody does as it did.

export const LOG_SIGN_MS = 2000;
const COMMITS_A_FLUSH = 8;

export const turnFolder = (database: string): string => `${database}-turn`;

export function needsTurns(path: string, { wantsLog }: { wantsLog: boolean }): boolean {
  if (isOnNetworkFilesystem(path)) return true;
  // The mode cannot change under those who have the log open, and on this host it is safe to join them.
  return (!wantsLog || existsSync(turnFolder(path))) && !existsSync(`${path}-wal`);
}

/** Keeps the time of an open log fresh, for hosts that cannot see this one's locks. */
export class LogSign {
  private readonly timer = setInterval(() => this.touch(), LOG_SIGN_MS).unref();
  private touchedAtMs: number | undefined;
  private isGone = false;

  constructor(private readonly path: string) {
    this.touch();
  }

  /**
   * Call before each use, and after a commit. Another host ends a log that has stood still, and what is written to it
   * then is lost.
   */
  check({ committed = false } = {}): void {
    if (this.touchedAtMs !== undefined && Math.abs(Date.now() - this.touchedAtMs) > 2 * LOG_SIGN_MS) this.touch();
    if (!this.isGone) return;
    const problem = `Database ${this.path} was taken over by another host while this process stood still`;
    if (committed) throw new InDoubtError(`${problem}; what it was writing may or may not be stored (see hs jobs)`);
    throw new HsError(`${problem} (start it again: all that it had stored is kept)`);
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private touch(): void {
    try {
      utimesSync(`${this.path}-wal`, new Date(), new Date());
      this.touchedAtMs = Date.now();
    } catch (error) {
      // Otherwise the file is read-only, or another user's.
      this.isGone ||=
        this.touchedAtMs !== undefined && errorCode(error) === "ENOENT" && existsSync(turnFolder(this.path));
    }
  }
}

/** Looks now and then whether the database or its open log has been moved or deleted, which SQLite does not notice. */
export class FileWatch {
  /** `split` is final: a process that came now would share some of the files but not all, and would damage them. */
  state: "in place" | "gone" | "split" = "in place";
  private readonly timer = setInterval(() => this.look(), LOG_SIGN_MS).unref();
  private readonly files: { file: string; inode: number | undefined }[];

  constructor(
    private readonly path: string,
    private readonly onDisplaced: () => void,
  ) {
    this.files = [path, `${path}-wal`, `${path}-shm`]
      .map((file) => ({ file, inode: inodeOf(file) }))
      .filter(({ inode }) => inode !== undefined);
  }

  /** Call before each use. */
  check(): void {
    if (this.state !== "split") return;
    throw new HsError(`Cannot use database ${this.path}: it has been parted from its -wal or -shm file`);
  }

  /** Looks a last time. */
  stop(): void {
    clearInterval(this.timer);
    this.look();
  }

  private look(): void {
    const { files, state } = this;
    const displaced = files.filter(({ file, inode }) => inodeOf(file) !== inode).length;
    // Another host that takes over replaces the files.
    if (state === "split" || displaced === 0 || existsSync(turnFolder(this.path))) return;
    this.state = displaced === files.length ? "gone" : "split";
    if (this.state !== state) this.onDisplaced();
  }
}

function inodeOf(file: string): number | undefined {
  try {
    return statSync(file).ino;
  } catch {
    return undefined;
  }
}

/**
 * Has another thread put the log on the disk while commits go on that do not wait for that. A checkpoint does wait, on
 * the thread that starts tasks, and so does the end of a run. They then find little left to write.
 */
export class LogFlush {
  private commits = 0;
  private isFlushing = false;
  private failure: unknown;

  constructor(private readonly path: string) {}

  /** Old kernels tell of a failed write only once, so SQLite may never hear of it. */
  check(): void {
    const { failure } = this;
    this.failure = undefined;
    if (failure) throw flushFailed(this.path, failure);
  }

  committed(): void {
    if (++this.commits < COMMITS_A_FLUSH || this.isFlushing) return;
    this.commits = 0;
    let fd: number;
    try {
      // SQLite has no lock on this file, which closing it would drop.
      fd = openSync(`${this.path}-wal`, "r+");
    } catch {
      // The checkpoint writes it all the same.
      return;
    }
    this.isFlushing = true;
    fdatasync(fd, (error) => {
      closeSync(fd);
      this.isFlushing = false;
      this.failure ??= error;
    });
  }
}
