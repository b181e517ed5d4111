import { type Pointer, ptr } from "bun:ffi";
import { toBytes } from "../../../system/raw-text.ts";
import type { Libc } from "./libc.ts";

const BLOCK_BYTES = 256 * 1024;

/** Memory that stays where it is for as long as something refers to this. */
export class Block {
  readonly buffer: ArrayBuffer;
  readonly bytes: Buffer;
  /** Each pointer is two of these, the low half first. */
  readonly halves: Int32Array;
  readonly address: number;
  used = 0;

  constructor(leastBytes: number) {
    const buffer = new ArrayBuffer(8 * Math.ceil(leastBytes / 8));
    this.buffer = buffer;
    this.bytes = Buffer.from(buffer);
    this.halves = new Int32Array(buffer);
    this.address = ptr(this.bytes);
  }

  pointerAt(half: number): Pointer {
    return (((this.halves[half] as number) >>> 0) + (this.halves[half + 1] as number) * 2 ** 32) as Pointer;
  }
}

/** Strings as C wants them: their bytes, and a table of pointers to them that ends in a null. */
export interface CStrings {
  block: Block;
  /** Where the bytes begin in the block, and where the table begins and ends among its `halves`. */
  textAt: number;
  tableAt: number;
  tableEnd: number;
}

let latest: Block | undefined;

/** A block with room for so many bytes after those that are `used`. Many small things share one. */
export function blockFor(bytes: number): Block {
  if (!latest || latest.used + bytes > latest.bytes.length) latest = new Block(Math.max(BLOCK_BYTES, bytes));
  return latest;
}

/** Each string of `text` ends in a NUL. */
export function layOut(libc: Libc, text: string): CStrings {
  const bytes = toBytes(text);
  const count = bytes.length > 0 ? libc.argz_count(bytes, bytes.length) : 0;
  const block = blockFor(bytes.length + 8 * (count + 2));
  const { address, used: textAt } = block;
  const tableAt = 2 * ((textAt + bytes.length + 7) >> 3);
  block.bytes.set(bytes, textAt);
  libc.argz_extract((address + textAt) as Pointer, bytes.length, (address + 4 * tableAt) as Pointer);
  block.used = 4 * tableAt + 8 * (count + 1);
  return { block, textAt, tableAt, tableEnd: tableAt + 2 * count };
}

/** An environment as C wants it, made of layers. Leading layers that are the same as last time are left in place. */
export class CEnvironment {
  private table = new Block(1024);
  private readonly layers: { text: string; strings: CStrings; end: number }[] = [];
  /** Where the pointers of the last layer end. */
  private end = 0;

  constructor(private readonly libc: Libc) {}

  /** Returns the last layer. */
  setLayers(texts: readonly string[]): CStrings | undefined {
    const { layers } = this;
    let same = 0;
    while (same < texts.length && texts[same] === layers[same]?.text) same++;
    layers.length = same;
    this.end = layers.at(-1)?.end ?? 0;
    for (const text of texts.slice(same)) {
      const strings = layOut(this.libc, text);
      this.with(strings.block.halves, strings.tableAt, strings.tableEnd);
      this.end += strings.tableEnd - strings.tableAt;
      layers.push({ text, strings, end: this.end });
    }
    return layers.at(-1)?.strings;
  }

  /** The address of a table of the layers and these further pointers, which holds until the next call. */
  with(more: Int32Array, from: number, to: number): number {
    let at = this.end;
    if (at + to - from + 2 > this.table.halves.length) {
      const larger = new Block(8 * (at + to - from + 2));
      larger.halves.set(this.table.halves);
      this.table = larger;
    }
    const { halves, address } = this.table;
    for (let half = from; half < to; half++) halves[at++] = more[half] as number;
    halves[at] = 0;
    halves[at + 1] = 0;
    return address;
  }
}
