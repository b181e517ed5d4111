import type { Room, Stream } from "../../output/piece.ts";
import { OUTPUT_WINDOW_BYTES, type Output } from "../../wire/messages.ts";
import type { Destination } from "./destination.ts";

const LARGEST_MESSAGE_BYTES = 2 * 1024 * 1024;

/** Sends output to the server, and makes tasks wait while the server is behind or away. */
export class Forwarder implements Destination {
  lines = false;
  label = false;
  readonly joined = false;
  readonly sharedFds = {};
  private send: ((output: Output) => void) | undefined;
  private unsent: Output[] = [];
  private unwrittenBytes = 0;
  private room: PromiseWithResolvers<void> | undefined;

  /** Call before the first report on a connection, since output goes before its task's result. */
  connected(send: (output: Output) => void, { lines, label }: { lines: boolean; label: boolean }): void {
    this.send = send;
    this.lines = lines || label;
    this.label = label;
    this.unwrittenBytes = this.unsent.reduce((sum, { bytes }) => sum + bytes.length, 0);
    for (const output of this.unsent.splice(0)) send(output);
    this.written(0);
  }

  /** For a server that was started again and no longer takes output. */
  divertTo(other: Destination): void {
    for (const { id, stream, bytes } of this.unsent.splice(0)) other.write(id, stream, bytes);
    this.written(this.unwrittenBytes);
  }

  disconnected(): void {
    this.send = undefined;
  }

  written(bytes: number): void {
    this.unwrittenBytes = Math.max(0, this.unwrittenBytes - bytes);
    if (this.unwrittenBytes >= OUTPUT_WINDOW_BYTES) return;
    this.room?.resolve();
    this.room = undefined;
  }

  write(id: string, stream: Stream, bytes: Uint8Array): Room {
    for (let rest = bytes; rest.length > 0; ) {
      const end = messageLength(rest);
      const output: Output = { type: "output", id, stream, bytes: rest.subarray(0, end) };
      if (this.send) this.send(output);
      else this.unsent.push(output);
      rest = rest.subarray(end);
    }
    this.unwrittenBytes += bytes.length;
    if (this.unwrittenBytes < OUTPUT_WINDOW_BYTES) return undefined;
    this.room ??= Promise.withResolvers();
    return this.room.promise;
  }

  // The server learns of a task's arrival and end from the protocol itself.
  expect(): void {}
  finish(): void {}
  async close(): Promise<void> {}
}

/** Labels can make a chunk of short lines very large. It is cut between lines where it can be. */
function messageLength(bytes: Uint8Array): number {
  if (bytes.length <= LARGEST_MESSAGE_BYTES) return bytes.length;
  return bytes.lastIndexOf(0x0a, LARGEST_MESSAGE_BYTES - 1) + 1 || LARGEST_MESSAGE_BYTES;
}
