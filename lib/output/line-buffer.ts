import { concatenate } from "./piece.ts";

const NEWLINE = 0x0a;
/** An unfinished line is passed on once it is this long, so that output with no newlines cannot grow memory. */
const LONGEST_LINE_BYTES = 1024 * 1024;

/** Turns the chunks of one stream into whole lines, each after a label if there is one. */
export class LineBuffer {
  private readonly label: Uint8Array | undefined;
  private partial: Uint8Array[] = [];
  private partialBytes = 0;
  private midLine = false;

  constructor(label?: string) {
    this.label = label ? Buffer.from(label) : undefined;
  }

  /** The lines that `bytes` completes, if any. */
  push(bytes: Uint8Array): Uint8Array | undefined {
    const end = view(bytes).lastIndexOf(NEWLINE) + 1;
    if (end === 0) {
      this.keep(bytes);
      return this.partialBytes < LONGEST_LINE_BYTES ? undefined : this.takePartial();
    }
    this.keep(bytes.subarray(0, end));
    const lines = this.takePartial();
    this.keep(bytes.subarray(end));
    return lines;
  }

  /** The unfinished last line. With a label it gets its newline, or the next label would not start a line. */
  flush(): Uint8Array | undefined {
    if (this.label && (this.partialBytes > 0 || this.midLine)) this.keep(Uint8Array.of(NEWLINE));
    return this.partialBytes > 0 ? this.takePartial() : undefined;
  }

  private keep(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.partial.push(bytes);
    this.partialBytes += bytes.length;
  }

  private takePartial(): Uint8Array {
    const bytes = concatenate(this.partial);
    this.partial = [];
    this.partialBytes = 0;
    return this.label ? this.labelled(view(bytes), this.label) : bytes;
  }

  private labelled(bytes: Buffer, label: Uint8Array): Uint8Array {
    const parts: Uint8Array[] = [];
    for (let start = 0; start < bytes.length; ) {
      const end = bytes.indexOf(NEWLINE, start) + 1 || bytes.length;
      if (!this.midLine) parts.push(label);
      parts.push(bytes.subarray(start, end));
      this.midLine = bytes[end - 1] !== NEWLINE;
      start = end;
    }
    return concatenate(parts);
  }
}

function view(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
