import { closeSync, ftruncateSync, readSync, writeSync } from "node:fs";
import { describeError, EXIT, HsError } from "../errors.ts";
import { openScratchFile } from "../system/scratch.ts";
import type { Piece } from "./piece.ts";

/** Disk space is given back a file at a time. */
const SEGMENT_BYTES = 256 * 1024 * 1024;
/** The next record's address (6 bytes), this one's length (4) and its stream (1). */
const HEADER_BYTES = 11;
export const ADDRESS_BYTES = 6;

/** Records linked on disk, so that any amount of output takes two numbers of memory. No address is 0. */
export interface Chain {
  first: number;
  last: number;
}

interface Segment {
  fd: number;
  records: number;
}

/** Output that cannot be printed yet, in temporary files that all tasks share. */
export class Spool {
  /** What its users keep in memory instead; they share one allowance. */
  memoryBytes = 0;
  private readonly segments = new Map<number, Segment>();
  private current = 1;
  private offset = 0;

  add({ stream, bytes }: Piece): Chain {
    if (this.offset >= SEGMENT_BYTES) {
      this.current++;
      this.offset = 0;
    }
    const segment = this.segments.get(this.current) ?? { fd: openScratchFile(), records: 0 };
    this.segments.set(this.current, segment);
    const header = Buffer.alloc(HEADER_BYTES);
    header.writeUInt32LE(bytes.length, ADDRESS_BYTES);
    header[HEADER_BYTES - 1] = stream === "stdout" ? 1 : 2;
    writeAt(segment.fd, header, this.offset);
    writeAt(segment.fd, bytes, this.offset + HEADER_BYTES);
    const address = this.current * SEGMENT_BYTES + this.offset;
    segment.records++;
    this.offset += HEADER_BYTES + bytes.length;
    return { first: address, last: address };
  }

  join(front: Chain | undefined, back: Chain | undefined): Chain | undefined {
    if (!front || !back) return front ?? back;
    const link = Buffer.alloc(ADDRESS_BYTES);
    link.writeUIntLE(back.first, 0, ADDRESS_BYTES);
    writeAt(this.segmentAt(front.last).fd, link, front.last % SEGMENT_BYTES);
    return { first: front.first, last: back.last };
  }

  /** Reads a chain back and frees it. */
  *take(chain: Chain | undefined): Generator<Piece> {
    for (let address = chain?.first ?? 0; address !== 0; ) {
      const { fd } = this.segmentAt(address);
      const offset = address % SEGMENT_BYTES;
      const header = readAt(fd, HEADER_BYTES, offset);
      const bytes = readAt(fd, header.readUInt32LE(ADDRESS_BYTES), offset + HEADER_BYTES);
      this.free(address);
      address = header.readUIntLE(0, ADDRESS_BYTES);
      yield { stream: header[HEADER_BYTES - 1] === 1 ? "stdout" : "stderr", bytes };
    }
  }

  drop(chain: Chain | undefined): void {
    for (let address = chain?.first ?? 0; address !== 0; ) {
      const link = readAt(this.segmentAt(address).fd, ADDRESS_BYTES, address % SEGMENT_BYTES);
      this.free(address);
      address = link.readUIntLE(0, ADDRESS_BYTES);
    }
  }

  close(): void {
    for (const { fd } of this.segments.values()) closeSync(fd);
    this.segments.clear();
  }

  private segmentAt(address: number): Segment {
    return this.segments.get(Math.floor(address / SEGMENT_BYTES)) as Segment;
  }

  private free(address: number): void {
    const number = Math.floor(address / SEGMENT_BYTES);
    const segment = this.segmentAt(address);
    if (--segment.records > 0) return;
    if (number !== this.current) {
      closeSync(segment.fd);
      this.segments.delete(number);
      return;
    }
    if (this.offset > 1024 * 1024) ftruncateSync(segment.fd);
    this.offset = 0;
  }
}

export function cannotSpool(cause: unknown): HsError {
  if (cause instanceof HsError) return cause;
  const problem = `Cannot hold task output in a temporary file: ${describeError(cause)}`;
  return new HsError(`${problem} (set TMPDIR to a folder with more room)`, EXIT.runtime, { cause });
}

export function writeAt(fd: number, bytes: Uint8Array, position: number): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done, bytes.length - done, position + done);
}

/** What lies past the end of the file reads as zeros. */
export function readAt(fd: number, length: number, position: number): Buffer {
  const bytes = Buffer.alloc(length);
  for (let done = 0, count = 1; done < length && count > 0; done += count) {
    count = readSync(fd, bytes, done, length - done, position + done);
  }
  return bytes;
}
