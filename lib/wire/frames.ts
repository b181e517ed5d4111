import { HsError } from "../errors.ts";

/** Room for a task whose longest line appears ten times over, with every byte escaped. */
export const MAX_FRAME_BYTES = 64 << 20;
/** The body's length in four bytes, then its kind. */
const HEADER_BYTES = 5;

export const FRAME = { json: 0, stdout: 1, stderr: 2, end: 3 } as const;

/** The other end sent something that no `hs` would. */
export class ProtocolError extends HsError {}

export function frame(kind: number, text = "", bytes?: Uint8Array): Buffer {
  const textBytes = Buffer.byteLength(text);
  const length = textBytes + (bytes?.length ?? 0);
  checkLength(length);
  const whole = Buffer.allocUnsafe(HEADER_BYTES + length);
  whole.writeUInt32BE(length);
  whole[HEADER_BYTES - 1] = kind;
  whole.write(text, HEADER_BYTES);
  if (bytes) whole.set(bytes, HEADER_BYTES + textBytes);
  return whole;
}

function checkLength(length: number): void {
  if (length > MAX_FRAME_BYTES) {
    throw new ProtocolError(`a frame of ${length} bytes is over the limit of ${MAX_FRAME_BYTES >> 20} MiB`);
  }
}

/** Cuts a stream into frames. An oversized one is refused on its header, and memory is taken only as bytes arrive. */
export class FrameReader {
  private chunks: Buffer[] = [];
  private heldBytes = 0;
  private neededBytes = HEADER_BYTES;

  constructor(private readonly onFrame: (kind: number, body: Buffer) => void) {}

  push(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.heldBytes += chunk.length;
    if (this.heldBytes < this.neededBytes) return;
    let bytes = this.chunks.length === 1 ? chunk : Buffer.concat(this.chunks);
    while (bytes.length >= HEADER_BYTES) {
      const length = bytes.readUInt32BE();
      checkLength(length);
      this.neededBytes = HEADER_BYTES + length;
      if (bytes.length < this.neededBytes) break;
      this.onFrame(bytes.readUInt8(HEADER_BYTES - 1), bytes.subarray(HEADER_BYTES, this.neededBytes));
      bytes = bytes.subarray(this.neededBytes);
      this.neededBytes = HEADER_BYTES;
    }
    this.chunks = bytes.length > 0 ? [bytes] : [];
    this.heldBytes = bytes.length;
  }
}
