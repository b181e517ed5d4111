import type { Pointer } from "bun:ffi";
import { closeSync } from "node:fs";
import type { Stream } from "../../../output/piece.ts";
import { findMilliseconds, startVariables, waitedMs } from "../../attempt/start-variables.ts";
import type { Command, Pipe } from "../starter.ts";
import { type Block, blockFor, type CStrings } from "./c-strings.ts";
import type { Libc } from "./libc.ts";
import { type LaidOut, type SpawnCall, writerOf } from "./spawn-call.ts";

/** A process that has written this much may have more to come. */
const MOST_READ_BYTES = 16 * 1024;
const ZERO = 0x30;

/** What commands that follow each other mostly share. */
export interface CommandKind {
  /** Of the variables that are not the task's alone. Kinds that have the same ones share the array. */
  layers: readonly string[];
  /** Makes a further layer, of those that depend on the slot or the time. */
  late: ((slot: number) => string) | undefined;
  cwd: string;
  submitAt: number;
}

/** All of a command that is known before it has a slot. The path of `$TASK_RESULT` follows its variables. */
export interface ReadyCommand extends LaidOut {
  kind: CommandKind;
}

/** Bytes that a process wrote. */
export interface Chunk {
  stream: Stream;
  block: Block;
  from: number;
  to: number;
}

/** Where tasks write: to descriptors that they share, or else to pipes. */
export interface SlotOutput {
  sharedFds: Partial<Record<Stream, number>>;
  joined: boolean;
}

/**
 * Keeps all that the processes of one slot can use in turn: the environment, the file actions and the pipes. Each new
 * process opens the pipes for itself, so the client has no write end to open and close.
 */
export class LibcSlot {
  /** What has been read and not taken, oldest first. */
  chunks: Chunk[] | undefined;
  private readers: { stream: Stream; fd: number }[] = [];
  private usualStdio: Command["stdio"] | undefined;
  private layers: readonly string[] | undefined;
  private late = "";
  private second = -1;
  private waitedSeconds = -1;
  /** The variables of the start, and where their milliseconds are. */
  private startBytes: Uint8Array = new Uint8Array(0);
  private startMsAt = 0;
  private waitedMsAt = 0;

  constructor(
    private readonly libc: Libc,
    readonly call: SpawnCall,
    private readonly openReader: () => number,
    private readonly place: { number: number; output: SlotOutput },
  ) {}

  /** For a process with no redirections. */
  stdio(): Command["stdio"] {
    if (this.usualStdio) return this.usualStdio;
    const { sharedFds, joined } = this.place.output;
    const writer = (stream: Stream): number => {
      const open = this.readers.find((reader) => reader.stream === stream);
      const reader = open ?? { stream, fd: this.openReader() };
      if (!open) this.readers.push(reader);
      return writerOf(reader.fd);
    };
    const stdout = sharedFds.stdout ?? writer("stdout");
    this.usualStdio = [undefined, stdout, joined ? stdout : (sharedFds.stderr ?? writer("stderr"))];
    return this.usualStdio;
  }

  /** Leaves `call` ready to be made. `startAt` is a whole number. */
  prepare(command: ReadyCommand, stdio: Command["stdio"], startAt: number): void {
    const { kind } = command;
    const late = kind.late?.(this.place.number) ?? "";
    const waited = waitedMs(startAt, kind.submitAt);
    const second = Math.floor(startAt / 1000);
    const waitedSeconds = Math.floor(waited / 1000);
    if (
      kind.layers !== this.layers ||
      late !== this.late ||
      second !== this.second ||
      waitedSeconds !== this.waitedSeconds
    ) {
      this.setLayers(kind, late, startAt);
      this.second = second;
      this.waitedSeconds = waitedSeconds;
    }
    const { startBytes, startMsAt, waitedMsAt } = this;
    let startMs = (startAt - second * 1000) | 0;
    let waitMs = (waited - waitedSeconds * 1000) | 0;
    for (let i = 2; i >= 0; i--, startMs = (startMs / 10) | 0, waitMs = (waitMs / 10) | 0) {
      startBytes[startMsAt + i] = ZERO + (startMs % 10);
      startBytes[waitedMsAt + i] = ZERO + (waitMs % 10);
    }
    this.call.prepareLaidOut(command, stdio, kind.cwd);
  }

  /** Reads what the running process has written. Returns whether there is any, for which it may be waiting. */
  look(): boolean {
    this.readToEnd();
    return this.chunks !== undefined;
  }

  /** Returns false if there is much output, or if some process still has a pipe open. */
  readToEnd(): boolean {
    const { libc, readers } = this;
    if (readers.length === 0) return true;
    const block = blockFor(2 * readers.length * MOST_READ_BYTES);
    let isAtEnd = true;
    for (let i = 0; i < readers.length; i++) {
      const { fd, stream } = readers[i] as (typeof readers)[number];
      const from = block.used;
      // 0 is the end, and -1 an empty pipe that is still open.
      let count = libc.read(fd, (block.address + from) as Pointer, MOST_READ_BYTES);
      if (count > 0) {
        block.used += count;
        count = libc.read(fd, (block.address + block.used) as Pointer, MOST_READ_BYTES);
        if (count > 0) block.used += count;
        const chunk = { stream, block, from, to: block.used };
        if (this.chunks) this.chunks.push(chunk);
        else this.chunks = [chunk];
      }
      if (count !== 0) isAtEnd = false;
    }
    return isAtEnd;
  }

  /** Whether the command has written to `$TASK_RESULT`. */
  hasResultFile({ block, variablesEnd }: ReadyCommand): boolean {
    return this.libc.access(block.pointerAt(variablesEnd), 0) === 0;
  }

  /** Gives its pipes away, to be read to their end. The next process gets new ones. */
  takePipes(): Partial<Record<Stream, Pipe>> {
    this.usualStdio = undefined;
    return Object.fromEntries(this.readers.splice(0).map(({ stream, fd }) => [stream, { readFd: fd, writeFd: -1 }]));
  }

  /** It can still be used afterwards, with new pipes. */
  close(): void {
    for (const pipe of Object.values(this.takePipes())) closeSync(pipe.readFd);
    this.call.free();
  }

  private setLayers({ layers, submitAt }: CommandKind, late: string, startAt: number): void {
    const text = startVariables(startAt, submitAt, this.place.number);
    const { block, textAt } = this.call.environment.setLayers([...layers, late, text]) as CStrings;
    const [startMsAt, waitedMsAt] = findMilliseconds(text);
    this.layers = layers;
    this.late = late;
    this.startBytes = block.bytes;
    this.startMsAt = textAt + startMsAt;
    this.waitedMsAt = textAt + waitedMsAt;
  }
}
