// output/ keeps the output of tasks whole and in order, and writes it.
import { HeldOutput } from "./held-output.ts";
import { allWritten, type Piece, type Room, type Stream, type Written } from "./piece.ts";
import { type Chain, cannotSpool, Spool } from "./spool.ts";
import type { Targets } from "./targets.ts";
import { WaitingLine } from "./waiting-line.ts";

/** Copying from the spool to a file never waits, so the event loop is given a turn this often. */
const BURST = { bytes: 8 * 1024 * 1024, pieces: 2000 };

/** Holds a copy of output that waits for its turn, where a later run finds it. */
export interface Keeper {
  add(attempt: { id: string; key: number; job?: number }, piece: Piece): void;
  /** The output of all keys up to this one is written. */
  printed(key: number): void;
}

export interface OutputSinkOptions {
  /** `line` prints what it is given as it comes; `group` prints a task's output when it ends. */
  mode: "line" | "group";
  ordered: boolean;
  targets: Targets;
  /** With one, what still waits for its turn at the close is left to it, unless `printsAll` is set. */
  keeper?: Keeper;
  printsAll?: boolean;
  /** Output counts as written only after its turn. Otherwise it does once it waits for that. */
  awaitsTurn?: boolean;
}

/** Prints the output of many tasks without mixing it. A failure goes to `targets.fail`; no method throws. */
export interface OutputSink {
  /** With its `key`, the task whose turn it is prints as it runs in `line` mode. */
  write(taskId: string, stream: Stream, bytes: Uint8Array, key?: number): Room;
  /** The order to print in, ascending. A task whose key is not expected prints as soon as it ends. */
  expect(keys: readonly number[]): void;
  /** An attempt ended. The turn passes to the next key after a final one. */
  finish(taskId: string, key: number, options: { final: boolean; job?: number }): Written;
  /** The next `count` keys, if output is waiting for the first of them. */
  awaited(count: number): number[];
  /** Resolves when all whose turn has come is on its way. */
  idle(): Room;
  /** Whether all whose turn has come has reached its place. */
  flushed(): Written;
  /** Forgets what an attempt wrote and is not printed yet. */
  discard(taskId: string): void;
  /** Prints the rest, in order, and closes the targets. */
  close(): Promise<void>;
}

export function createOutputSink(options: OutputSinkOptions): OutputSink {
  return new Sink(options);
}

class Sink implements OutputSink {
  private readonly spool = new Spool();
  private readonly line = new WaitingLine(this.spool);
  private readonly held = new Map<string, HeldOutput>();
  /** Output whose turn has come. Writers wait while it is being printed, which keeps this short. */
  private due: (HeldOutput | (() => void))[] = [];
  /** The streams to which each unfinished task has written. */
  private readonly used = new Map<string, Stream | "both">();
  /** Those who wait for the turn of a key to pass. */
  private readonly turns = new Map<number, (written: Written) => void>();
  private passed = Number.NEGATIVE_INFINITY;
  private printing: Room;
  private closing = false;
  private dropping = false;

  constructor(private readonly options: OutputSinkOptions) {}

  write(taskId: string, stream: Stream, bytes: Uint8Array, key?: number): Room {
    const { mode, ordered, targets } = this.options;
    const used = this.used.get(taskId);
    if (used !== stream) this.used.set(taskId, used ? "both" : stream);
    if (mode === "line" && !ordered) return targets[stream].write(bytes);
    this.guarded(() => {
      const held = this.held.get(taskId) ?? new HeldOutput(this.spool);
      this.held.set(taskId, held);
      held.add(stream, bytes);
      if (mode === "line" && key !== undefined && !this.printing && !this.mustWait(key)) this.release(taskId);
    });
    return this.printing;
  }

  expect(keys: readonly number[]): void {
    if (this.options.ordered) for (const key of keys) this.line.expect(key);
  }

  finish(taskId: string, key: number, { final, job }: { final: boolean; job?: number }): Written {
    const used = this.used.get(taskId);
    if (used) this.used.delete(taskId);
    const { ordered, mode } = this.options;
    if (!ordered && (!used || mode === "line")) return !used || this.written(used);
    const written = this.guarded((): Written => {
      if (this.mustWait(key)) {
        this.line.park(key, this.toChain({ id: taskId, key, job }), final);
        if (!used || !this.options.awaitsTurn) return true;
        return new Promise((resolve) => this.turns.set(key, resolve));
      }
      if (final && key === this.line.head) this.line.advance();
      return this.releaseWhole(taskId, used);
    });
    return written ?? !used;
  }

  awaited(count: number): number[] {
    const isHeldUp = !this.printing && !this.dropping && (this.line.hasParked() || this.held.size > 0);
    return isHeldUp ? this.line.front(count) : [];
  }

  idle(): Room {
    return this.printing;
  }

  flushed(): Written {
    return this.printing?.then(() => this.written("both")) ?? this.written("both");
  }

  discard(taskId: string): void {
    this.used.delete(taskId);
    this.guarded(() => this.takeHeld(taskId)?.drop());
  }

  async close(): Promise<void> {
    this.closing = true;
    this.guarded(() => this.print());
    await this.printing;
    this.dropping = true;
    this.line.close();
    this.spool.close();
    await this.options.targets.close();
  }

  /** While printing, even the head may have output of an earlier attempt parked, which must come first. */
  private mustWait(key: number): boolean {
    return key === this.line.head ? this.printing !== undefined : this.line.has(key);
  }

  private takeHeld(taskId: string): HeldOutput | undefined {
    const held = this.held.get(taskId);
    this.held.delete(taskId);
    return held;
  }

  private toChain(attempt: Parameters<Keeper["add"]>[0]): Chain | undefined {
    const held = this.takeHeld(attempt.id);
    const { keeper } = this.options;
    if (!held || !keeper) return held?.toChain();
    let chain: Chain | undefined;
    for (const piece of held.take()) {
      keeper.add(attempt, piece);
      chain = this.spool.join(chain, this.spool.add(piece));
    }
    return chain;
  }

  private written(used: Stream | "both"): Written {
    const { targets } = this.options;
    if (this.dropping) return false;
    return used === "both" ? allWritten([targets.stdout.written(), targets.stderr.written()]) : targets[used].written();
  }

  /** Judges the task's output as soon as it has been handed on, so that a later failure does not count against it. */
  private releaseWhole(taskId: string, used: Stream | "both" | undefined): Written {
    let written: Written | undefined = used ? undefined : true;
    let resolve: ((written: Written) => void) | undefined;
    const held = this.takeHeld(taskId);
    if (held) this.due.push(held);
    if (used) {
      this.due.push(() => {
        written = this.written(used);
        resolve?.(written);
      });
    }
    this.print();
    return (
      written ??
      new Promise((settle) => {
        resolve = settle;
      })
    );
  }

  private notePassed(): void {
    const { keeper } = this.options;
    const { passed } = this.line;
    if (passed === this.passed || !(keeper || this.turns.size > 0)) return;
    this.passed = passed;
    const written = this.written("both");
    for (const [key, resolve] of this.turns) {
      if (key > passed) continue;
      this.turns.delete(key);
      resolve(written);
    }
    if (written === true) keeper?.printed(passed);
    else if (written) void written.then((isWritten) => isWritten && keeper?.printed(passed));
  }

  private release(taskId: string): void {
    const held = this.takeHeld(taskId);
    if (held) this.due.push(held);
    this.print();
  }

  private print(): void {
    if (this.printing) return;
    const pieces = this.duePieces();
    const room = this.printBurst(pieces);
    if (room) this.printing = this.printRest(pieces, room);
  }

  private async printRest(pieces: Iterator<Piece>, firstRoom: Promise<void>): Promise<void> {
    for (let room: Room = firstRoom; room; room = this.guarded(() => this.printBurst(pieces))) await room;
    this.printing = undefined;
  }

  /** Returns nothing once all is printed. */
  private printBurst(pieces: Iterator<Piece>): Room {
    for (let bytes = 0, count = 0; bytes < BURST.bytes && count < BURST.pieces; count++) {
      const { done, value: piece } = pieces.next();
      if (done) return undefined;
      bytes += piece.bytes.length;
      const room = this.options.targets[piece.stream as Stream].write(piece.bytes);
      if (room) return room;
    }
    return new Promise((resolve) => setImmediate(resolve));
  }

  private *duePieces(): Generator<Piece> {
    while (true) {
      for (let next = this.due.shift(); next; next = this.due.shift()) {
        if (typeof next === "function") next();
        else yield* next.take();
      }
      this.notePassed();
      const parked = this.line.takeHead();
      if (parked) yield* this.spool.take(parked.chain);
      // With a keeper, an attempt that has not ended will run again, and print in its place then.
      else if (!this.closing || (this.options.keeper && !this.options.printsAll)) return;
      else if (this.line.hasParked()) this.line.advance();
      else if (this.held.size === 0) return;
      else {
        this.due = [...this.held.values()];
        this.held.clear();
      }
    }
  }

  private guarded<T>(useSpool: () => T): T | undefined {
    if (this.dropping) return undefined;
    try {
      return useSpool();
    } catch (error) {
      this.dropping = true;
      this.options.targets.fail(cannotSpool(error));
      for (const next of [...this.due.splice(0), ...this.turns.values()]) if (typeof next === "function") next(false);
      return undefined;
    }
  }
}
