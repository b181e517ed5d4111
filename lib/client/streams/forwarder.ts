import type { Room, Stream, Written } from "../../output/piece.ts";
import { OUTPUT_WINDOW_BYTES, type Output, type Welcome } from "../../wire/messages.ts";
import type { Destination } from "./destination.ts";

const LARGEST_MESSAGE_BYTES = 2 * 1024 * 1024;

/** Sends output to the server, and makes tasks wait while the server is behind or away. */
export class Forwarder implements Destination {
  lines = false;
  label = false;
  readonly joined = false;
  readonly sharedFds = {};
  private send: ((output: Output) => void) | undefined;
  /** What the server has not confirmed, sent or not. A broken connection may have swallowed any of it. */
  private unwritten: Output[] = [];
  private unwrittenBytes = 0;
  /** How many bytes came before `unwritten`, and how many of its first message are confirmed. */
  private position = 0;
  private confirmedBytes = 0;
  private room: PromiseWithResolvers<void> | undefined;
  /** The unfinished tasks that have written something. */
  readonly writers = new Set<string>();

  /** Call before the first report on a connection, since output goes before its task's result. */
  connected(send: (output: Output) => void, { lines, label, received }: NonNullable<Welcome["forward"]>): void {
    this.send = send;
    this.lines = lines || label;
    this.label = label;
    this.confirmedBytes = 0;
    this.written(received === undefined ? 0 : received - this.position);
    this.position = received ?? 0;
    for (const output of this.unwritten) send(output);
  }

  /** For a server that was started again and no longer takes output. */
  divertTo(other: Destination): void {
    for (const { id, stream, bytes } of this.unwritten) other.write(id, stream, bytes);
    this.written(this.unwrittenBytes - this.confirmedBytes);
    this.writers.clear();
  }

  disconnected(): void {
    this.send = undefined;
  }

  written(bytes: number): void {
    this.confirmedBytes += bytes;
    while (this.unwritten[0] && this.unwritten[0].bytes.length <= this.confirmedBytes) {
      const { length } = (this.unwritten.shift() as Output).bytes;
      this.confirmedBytes -= length;
      this.unwrittenBytes -= length;
      this.position += length;
    }
    if (this.unwrittenBytes - this.confirmedBytes >= OUTPUT_WINDOW_BYTES) return;
    this.room?.resolve();
    this.room = undefined;
  }

  write(id: string, stream: Stream, bytes: Uint8Array): Room {
    for (let rest = bytes; rest.length > 0; ) {
      const end = messageLength(rest);
      const output: Output = { type: "output", id, stream, bytes: rest.subarray(0, end) };
      this.unwritten.push(output);
      this.unwrittenBytes += end;
      this.send?.(output);
      rest = rest.subarray(end);
    }
    this.writers.add(id);
    if (this.unwrittenBytes - this.confirmedBytes < OUTPUT_WINDOW_BYTES) return undefined;
    this.room ??= Promise.withResolvers();
    return this.room.promise;
  }

  inOneWrite(work: () => Room): Room {
    return work();
  }

  /** The server stores no result before it has written the output that came first. */
  finish(id: string): Written {
    this.writers.delete(id);
    return true;
  }

  // The server learns of a task's arrival from the protocol itself.
  expect(): void {}
  async close(): Promise<void> {}
}

/** Labels can make a chunk of short lines very large. It is cut between lines where it can be. */
function messageLength(bytes: Uint8Array): number {
  if (bytes.length <= LARGEST_MESSAGE_BYTES) return bytes.length;
  return bytes.lastIndexOf(0x0a, LARGEST_MESSAGE_BYTES - 1) + 1 || LARGEST_MESSAGE_BYTES;
}
