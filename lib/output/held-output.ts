import { concatenate, type Piece, type Stream } from "./piece.ts";
import type { Chain, Spool } from "./spool.ts";

const TASK_MEMORY_BYTES = 256 * 1024;
const SHARED_MEMORY_BYTES = 8 * 1024 * 1024;
const CHUNK_OVERHEAD_BYTES = 128;
const STREAMS = ["stdout", "stderr"] as const;

/** One task's output, in memory while it is small. It comes back with all of stdout before stderr. */
export class HeldOutput {
  private chunks: Record<Stream, Uint8Array[]> = { stdout: [], stderr: [] };
  private readonly chains: Partial<Record<Stream, Chain>> = {};
  private memoryBytes = 0;

  constructor(private readonly spool: Spool) {}

  add(stream: Stream, bytes: Uint8Array): void {
    this.chunks[stream].push(bytes);
    // A view keeps its whole buffer alive.
    const cost = bytes.buffer.byteLength + CHUNK_OVERHEAD_BYTES;
    this.memoryBytes += cost;
    this.spool.memoryBytes += cost;
    if (this.memoryBytes > TASK_MEMORY_BYTES || this.spool.memoryBytes > SHARED_MEMORY_BYTES) this.spill();
  }

  // Each of the next three is the last use of this object.

  *take(): Generator<Piece> {
    const chunks = this.takeChunks();
    for (const stream of STREAMS) {
      yield* this.spool.take(this.chains[stream]);
      if (chunks[stream].length > 0) yield { stream, bytes: concatenate(chunks[stream]) };
    }
  }

  toChain(): Chain | undefined {
    this.spill();
    return this.spool.join(this.chains.stdout, this.chains.stderr);
  }

  drop(): void {
    this.takeChunks();
    for (const stream of STREAMS) this.spool.drop(this.chains[stream]);
  }

  private spill(): void {
    const chunks = this.takeChunks();
    for (const stream of STREAMS) {
      if (chunks[stream].length === 0) continue;
      const record = this.spool.add({ stream, bytes: concatenate(chunks[stream]) });
      this.chains[stream] = this.spool.join(this.chains[stream], record);
    }
  }

  private takeChunks(): Record<Stream, Uint8Array[]> {
    const { chunks } = this;
    this.chunks = { stdout: [], stderr: [] };
    this.spool.memoryBytes -= this.memoryBytes;
    this.memoryBytes = 0;
    return chunks;
  }
}
