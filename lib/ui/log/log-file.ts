import { closeSync, existsSync, fstatSync, mkdirSync, openSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { writeFully } from "../../system/write-fully.ts";

export interface LogFileOptions {
  path: string;
  rotateBytes?: number;
  /** Rotated files, from `PATH.1`, the newest. */
  keep: number;
}

/** A log that several processes may append to. It is opened by its first line. */
export class LogFile {
  #fd: number | undefined;

  constructor(private readonly options: LogFileOptions) {}

  write(text: string): void {
    const { rotateBytes = Number.POSITIVE_INFINITY } = this.options;
    const sizeBytes = this.#followPath();
    if (sizeBytes > 0 && sizeBytes + Buffer.byteLength(text) > rotateBytes) this.rotate();
    writeFully(this.#open(), text);
  }

  /** After logrotate has moved the file away there is nothing to shift, and this only opens a new one. */
  rotate(): void {
    const { path, keep } = this.options;
    this.#close();
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile() && stats.size > 0) {
      for (let age = keep - 1; age >= 1; age--) {
        if (existsSync(`${path}.${age}`)) renameSync(`${path}.${age}`, `${path}.${age + 1}`);
      }
      if (keep > 0) renameSync(path, `${path}.1`);
      else rmSync(path);
    }
    this.#open();
  }

  /** Lets go of a file that another process has rotated. Returns the size of the one now at the path. */
  #followPath(): number {
    const current = statSync(this.options.path, { throwIfNoEntry: false });
    if (this.#fd !== undefined && fstatSync(this.#fd).ino !== current?.ino) this.#close();
    return current?.size ?? 0;
  }

  #open(): number {
    if (this.#fd === undefined) {
      mkdirSync(dirname(this.options.path), { recursive: true, mode: 0o700 });
      this.#fd = openSync(this.options.path, "a", 0o600);
    }
    return this.#fd;
  }

  #close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}
