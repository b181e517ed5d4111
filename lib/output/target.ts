import { closeSync, constants, fstatSync, openSync, type Stats, statSync, write, writeSync } from "node:fs";
import { describeError, EXIT, errorCode, HsError } from "../errors.ts";
import { pause } from "../system/long-timeout.ts";
import { concatenate, type Room, type Written } from "./piece.ts";

const QUEUE_LIMIT_BYTES = 256 * 1024;
/** Keeps a queue of very small chunks short, too. */
const CHUNK_OVERHEAD_BYTES = 64;
const LONGEST_RETRY_MS = 50;

/** The reader went away, as `head` does. That ends a run, but is no failure. */
export class ClosedPipeError extends HsError {
  constructor(name: string) {
    super(`Nothing reads ${name} any more`, EXIT.ok);
  }
}

/** Told of the first write that fails. Later bytes are dropped. */
export type OnFailure = (error: HsError) => void;

/** Writes to a descriptor, in order, without letting a slow reader stall the event loop. */
export class Target {
  queuedBytes = 0;
  private readonly stats: Stats;
  /** For a pipe or a terminal, a second descriptor of it that never blocks; null where there can be none. */
  private promptFd: number | null | undefined;
  private queue: Uint8Array[] = [];
  private gathered: Uint8Array[] | undefined;
  private flushing: Promise<void> | undefined;
  private room: PromiseWithResolvers<void> | undefined;
  private dropping = false;
  private failed = false;
  /** Those who wait for the queue, and for what is being written. */
  private readonly awaited: Partial<Record<"queue" | "writing", PromiseWithResolvers<boolean>>> = {};

  constructor(
    readonly fd: number,
    private readonly name: string,
    private readonly onFailure: OnFailure,
  ) {
    this.stats = fstatSync(fd);
  }

  /** Throws the system's error if it cannot be opened. */
  static open(path: string, append: boolean, onFailure: OnFailure): Target {
    // Always O_APPEND, since tasks may share a file. O_NONBLOCK, since opening a named pipe could wait for ever.
    const flags = constants.O_WRONLY | constants.O_CREAT | constants.O_APPEND | constants.O_NONBLOCK;
    return new Target(openSync(path, append ? flags : flags | constants.O_TRUNC, 0o666), path, onFailure);
  }

  /** Whether a task may be handed the descriptor itself: reopening it truncates nothing, and no write to it fails. */
  isShareable(): boolean {
    if (!this.stats.isCharacterDevice() || this.fd > 2) return false;
    return this.stats.rdev === statSync("/dev/null").rdev || isTerminal(this.fd);
  }

  isSameFile(other: Stats | undefined): boolean {
    return other !== undefined && other.dev === this.stats.dev && other.ino === this.stats.ino;
  }

  write(bytes: Uint8Array): Room {
    if (this.dropping) return undefined;
    if (this.gathered) {
      this.gathered.push(bytes);
      return undefined;
    }
    const fd = this.flushing ? null : this.descriptorForNow();
    const rest = fd === null ? bytes : this.writeNow(fd, bytes);
    if (!rest) return undefined;
    this.queue.push(rest);
    this.queuedBytes += rest.length + CHUNK_OVERHEAD_BYTES;
    this.flushing ??= this.flush();
    if (this.queuedBytes < QUEUE_LIMIT_BYTES) return undefined;
    this.room ??= Promise.withResolvers();
    return this.room.promise;
  }

  /** Makes one write of all that `work` writes, which must not ask whether it is written. */
  inOneWrite(work: () => Room): Room {
    const gathered: Uint8Array[] = [];
    this.gathered = gathered;
    let room: Room;
    try {
      room = work();
    } finally {
      this.gathered = undefined;
    }
    return (gathered.length > 0 ? this.write(concatenate(gathered)) : undefined) ?? room;
  }

  /** Of all that it has been given so far. */
  written(): Written {
    if (this.failed || !this.flushing) return !this.failed;
    const part = this.queue.length > 0 ? "queue" : "writing";
    this.awaited[part] ??= Promise.withResolvers();
    return this.awaited[part].promise;
  }

  /** Writes what is queued first. The process's own streams stay open. */
  close(): Room {
    if (this.flushing) return this.flushing.then(() => this.close());
    this.dropping = true;
    try {
      if (this.promptFd && this.promptFd !== this.fd) closeSync(this.promptFd);
      // A network filesystem may report a full disk only now.
      if (this.fd > 2) closeSync(this.fd);
    } catch (error) {
      this.fail(error);
    }
    return undefined;
  }

  /** A write on another thread costs as much as starting a task. O_NONBLOCK on a shared pipe would reach its other writers. */
  private descriptorForNow(): number | null {
    if (this.promptFd !== undefined) return this.promptFd;
    this.promptFd = this.stats.isFIFO() || this.stats.isSocket() ? null : this.fd;
    try {
      if (this.stats.isFIFO() || (this.stats.isCharacterDevice() && isTerminal(this.fd)))
        this.promptFd = openSync(
          `/proc/self/fd/${this.fd}`,
          constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY,
        );
    } catch {
      // Not Linux, or no reader, which the write will show.
    }
    return this.promptFd;
  }

  /** Returns what the descriptor had no room for. */
  private writeNow(fd: number, bytes: Uint8Array): Uint8Array | undefined {
    let offset = 0;
    try {
      while (offset < bytes.length) offset += writeSync(fd, bytes, offset);
    } catch (error) {
      if (errorCode(error) === "EAGAIN") return bytes.subarray(offset);
      this.fail(error);
    }
    return undefined;
  }

  private async flush(): Promise<void> {
    while (this.queue.length > 0) {
      let rest: Uint8Array | undefined = this.takeQueue();
      // A descriptor that someone made non-blocking gives no word of when it has room again.
      for (let retryMs = 0; rest && !this.dropping; ) {
        const length: number = rest.length;
        rest = await this.writeInBackground(rest);
        retryMs = rest?.length === length ? Math.min(retryMs * 2 + 1, LONGEST_RETRY_MS) : 0;
        if (retryMs > 1) await pause(retryMs / 2);
      }
      this.awaited.writing?.resolve(!this.failed);
    }
    this.flushing = undefined;
  }

  private takeQueue(): Uint8Array {
    const bytes = concatenate(this.queue);
    this.queue = [];
    this.awaited.writing = this.awaited.queue;
    this.awaited.queue = undefined;
    this.queuedBytes = 0;
    this.room?.resolve();
    this.room = undefined;
    return bytes;
  }

  private writeInBackground(bytes: Uint8Array): Promise<Uint8Array | undefined> {
    return new Promise((resolve) => {
      write(this.fd, bytes, 0, bytes.length, null, (error, written) => {
        if (errorCode(error) === "EAGAIN") return resolve(bytes);
        if (error) this.fail(error);
        resolve(error || written === bytes.length ? undefined : bytes.subarray(written));
      });
    });
  }

  private fail(cause: unknown): void {
    this.failed = true;
    this.dropping = true;
    const closed = errorCode(cause) === "EPIPE" || errorCode(cause) === "ECONNRESET";
    this.onFailure(closed ? new ClosedPipeError(this.name) : cannotWrite(this.name, cause));
  }
}

function isTerminal(fd: number): boolean {
  return process.getBuiltinModule("node:tty").isatty(fd);
}

export function cannotWrite(name: string, cause: unknown): HsError {
  return new HsError(`Cannot write task output to ${name}: ${describeError(cause)}`, EXIT.runtime, { cause });
}
