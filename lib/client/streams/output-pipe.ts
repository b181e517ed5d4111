import { closeSync } from "node:fs";
import type { Room } from "../../output/piece.ts";
import type { Pipe, Starter } from "../process/starter.ts";

const LARGE_OUTPUT_BYTES = 16 * 1024;
/** More than a pipe and the runtime's buffer hold, so anything further was written after the task's exit. */
const MOST_PENDING_BYTES = 2 * 1024 * 1024;
/** How long a finished task waits for a background child to close its output. */
const LINGER_MS = 50;
/** Pipes that have no reader are looked at this often, and get one if they hold something or after so many looks. */
const LOOK = { everyMs: 15, times: 8 };
/** Opens the pipe anew, since ours does not block. With no writer that would wait, so it is one itself for a moment. */
const DISCARD = "exec 4<>/dev/fd/3 </dev/fd/3 4>&- 3<&-; exec cat";
const readBuffer = new Uint8Array(64 * 1024);

export interface PipeConsumer {
  write(bytes: Uint8Array): Room;
  /** All that the task's first process wrote has been given; called again when its last process has closed it. */
  flush(): Room;
}

/** A client's open pipes, also those that only a finished task's background child still holds. */
export class OutputPipes {
  readonly open = new Set<OutputPipe>();
  /** Whether the last task to write anything wrote so much that it may have had to wait for its reader. */
  outputIsLarge = false;
  /** One timer serves them all, since most pipes are closed before it fires. */
  private timer: ReturnType<typeof setTimeout> | undefined;

  add(pipe: OutputPipe): void {
    this.open.add(pipe);
    this.timer ??= setTimeout(this.look, LOOK.everyMs);
  }

  close(): void {
    for (const pipe of this.open) pipe.close();
    clearTimeout(this.timer);
  }

  private readonly look = (): void => {
    let again = false;
    for (const pipe of this.open) again = pipe.look() || again;
    this.timer = again ? setTimeout(this.look, LOOK.everyMs) : undefined;
  };
}

/**
 * One stream of one process. A short task's output waits in the pipe and is read at its exit, which takes two
 * system calls; only a task that writes and runs on is followed by a reader.
 */
export class OutputPipe {
  readonly writeFd: number;
  private readonly pipe: Pipe;
  private spent = false;
  private looks = 0;
  private reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  private totalBytes = 0;
  private awaitingBytes = false;
  private closed = false;
  private settle: (() => void) | undefined;

  constructor(
    private readonly starter: Starter,
    private readonly all: OutputPipes,
    private readonly consumer: PipeConsumer,
    private readonly onClose: (error?: unknown) => void,
    /** One that a process has already, and how much has been read from it. */
    used?: { pipe: Pipe; bytes: number },
  ) {
    this.pipe = used?.pipe ?? starter.openPipe();
    this.totalBytes = used?.bytes ?? 0;
    this.writeFd = this.pipe.writeFd;
    all.add(this);
  }

  /** Call once the process has been started. */
  closeWriter(): void {
    closeSync(this.writeFd);
    if (this.all.outputIsLarge) this.follow();
  }

  /** Call if it could not be. */
  abandon(): void {
    closeSync(this.writeFd);
    this.drain();
  }

  /** Returns whether it needs another look. */
  look(): boolean {
    if (this.reader || this.closed) return false;
    // The first look may come at once after the start.
    const count = this.looks === 0 ? undefined : this.starter.read(this.pipe, readBuffer);
    if (count) this.follow(readBuffer.slice(0, count));
    else if (++this.looks >= LOOK.times) this.follow();
    return !this.reader && !this.closed;
  }

  /** Passes on all that the process wrote. It does not wait for a background child that keeps the pipe open. */
  drain(): Room {
    if (this.closed) return undefined;
    const room = this.reader ? undefined : this.readWaiting();
    if (this.closed) return room;
    this.follow();
    return this.linger().then(() => (this.closed ? undefined : this.consumer.flush()));
  }

  /** Leaves a process that discards what comes after `close`, so that the writer does not die of SIGPIPE. */
  keepReadable(): void {
    Bun.spawn(["/bin/sh", "-c", DISCARD], {
      stdio: ["ignore", "ignore", "ignore", this.pipe.readFd],
      env: { PATH: `/usr/bin:/bin:${process.env.PATH}` },
      cwd: "/",
      detached: true,
    }).unref();
  }

  /** Gives up on whatever is unread. */
  close(error?: unknown): void {
    if (this.closed) return;
    this.closed = true;
    this.reader?.cancel().catch(() => {});
    if (this.spent) this.starter.recycle(this.pipe);
    else closeSync(this.pipe.readFd);
    this.all.open.delete(this);
    this.settle?.();
    this.onClose(error);
  }

  private readWaiting(): Room {
    let room: Room;
    while (this.totalBytes < MOST_PENDING_BYTES) {
      const count = this.starter.read(this.pipe, readBuffer);
      if (count === undefined) break;
      if (count === 0) return this.reachEnd() ?? room;
      this.totalBytes += count;
      room = this.consumer.write(readBuffer.slice(0, count));
    }
    return room;
  }

  /** Gives it a reader. `first` has been read already. */
  follow(first?: Uint8Array): void {
    if (this.reader || this.closed) return;
    this.pump(first).catch((error) => this.close(error));
  }

  private async pump(first: Uint8Array | undefined): Promise<void> {
    const reader = Bun.file(this.pipe.readFd).stream().getReader();
    this.reader = reader as ReadableStreamDefaultReader<Uint8Array>;
    this.totalBytes += first?.length ?? 0;
    if (first) await this.consumer.write(first);
    while (!this.closed) {
      this.awaitingBytes = true;
      const { value } = await reader.read();
      this.awaitingBytes = false;
      if (this.closed) return;
      this.totalBytes += value?.length ?? 0;
      await (value ? this.consumer.write(value) : this.reachEnd());
    }
  }

  private reachEnd(): Room {
    if (this.totalBytes > 0) this.all.outputIsLarge = this.totalBytes > LARGE_OUTPUT_BYTES;
    const room = this.consumer.flush();
    this.spent = true;
    this.close();
    return room;
  }

  private linger(): Promise<void> {
    const bytesAtExit = this.totalBytes;
    return new Promise((resolve) => {
      const settle = (): void => {
        clearInterval(timer);
        resolve();
      };
      const timer = setInterval(async () => {
        if (this.totalBytes - bytesAtExit > MOST_PENDING_BYTES || (await this.isEmpty())) settle();
      }, LINGER_MS);
      this.settle = settle;
      if (this.closed) settle();
    });
  }

  /** A read that a whole turn of the event loop leaves unanswered shows that nothing is waiting. */
  private async isEmpty(): Promise<boolean> {
    const { totalBytes, awaitingBytes } = this;
    await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
    return awaitingBytes && this.totalBytes === totalBytes;
  }
}
