export type Stream = "stdout" | "stderr";

/** Part of a task's output. Whoever is given the bytes may keep them, so they are never changed afterwards. */
export interface Piece {
  stream: Stream;
  bytes: Uint8Array;
}

/** What a write returns: nothing if there is room for more, else a promise of room. It never rejects. */
export type Room = Promise<void> | undefined;

export function concatenate(chunks: Uint8Array[]): Uint8Array {
  return chunks.length === 1 ? (chunks[0] as Uint8Array) : Buffer.concat(chunks);
}
