import { closeSync, readSync } from "node:fs";
import type { Room } from "../../output/piece.ts";
import type { Fifo, ScratchSpace } from "./scratch-space.ts";

const READ_BYTES = 64 * 1024;
const LARGE_OUTPUT_BYTES = 16 * 1024;
/** More than a pipe and the runtime's buffer hold, so anything further was written after the task's exit. */
const MOST_PENDING_BYTES = 2 * 1024 * 1024;
/** How long a finished task waits for a background child to close its output. */
const LINGER_MS = 50;
const readBuffer = new Uint8Array(READ_BYTES);

export interface PipeConsumer {
  write(bytes: Uint8Array): Room;
  /** All that the task's first process wrote has been given; called again when its last process has closed it. */
  flush(): Room;
}

/**
 * One stream of one process. A short task's output waits in the pipe and is read at its exit, which takes two
 * system calls; only a task that runs on is followed by a reader.
 */
export class OutputPipe {
  readonly writeFd: number;
  private readonly fifo: Fifo;
  private reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  private totalBytes = 0;
  private awaitingBytes = false;
  private closed = false;
  private settle: (() => void) | undefined;

  constructor(
    private readonly scratch: ScratchSpace,
    private readonly consumer: PipeConsumer,
    private readonly onClose: (pipe: OutputPipe, error?: unknown) => void,
  ) {
    this.fifo = scratch.openFifo();
    this.writeFd = this.fifo.writeFd;
  }

  /** Call once the process has been spawned, or has failed to be. */
  closeWriter(): void {
    closeSync(this.writeFd);
  }

  follow(): void {
    if (this.reader || this.closed) return;
    this.pump().catch((error) => this.close(error));
  }

  /** Passes on all that the process wrote. It does not wait for a background child that keeps the pipe open. */
  drain(): Room {
    if (this.closed) return undefined;
    const room = this.reader ? undefined : this.readWaiting();
    if (this.closed) return room;
    this.follow();
    return this.linger().then(() => (this.closed ? undefined : this.consumer.flush()));
  }

  /** Gives up on whatever is unread. */
  close(error?: unknown): void {
    if (this.closed) return;
    this.closed = true;
    this.reader?.cancel().catch(() => {});
    closeSync(this.fifo.readFd);
    this.settle?.();
    this.onClose(this, error);
  }

  private readWaiting(): Room {
    let room: Room;
    while (this.totalBytes < MOST_PENDING_BYTES) {
      const count = this.readNow();
      if (count === undefined) break;
      if (count === 0) return this.reachEnd() ?? room;
      this.totalBytes += count;
      room = this.consumer.write(readBuffer.slice(0, count));
    }
    return room;
  }

  /** Nothing, if the pipe is empty but still open. */
  private readNow(): number | undefined {
    try {
      return readSync(this.fifo.readFd, readBuffer, 0, READ_BYTES, null);
    } catch {
      return undefined;
    }
  }

  private async pump(): Promise<void> {
    const reader = Bun.file(this.fifo.readFd).stream().getReader();
    this.reader = reader as ReadableStreamDefaultReader<Uint8Array>;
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
    if (this.totalBytes > 0) this.scratch.outputIsLarge = this.totalBytes > LARGE_OUTPUT_BYTES;
    const room = this.consumer.flush();
    this.close();
    this.scratch.reuseFifo(this.fifo.path);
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
