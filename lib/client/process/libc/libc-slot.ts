import type { Pointer } from "bun:ffi";
import { closeSync } from "node:fs";
import type { Stream } from "../../../output/piece.ts";
import { findMilliseconds, startVariables, waitedMs } from "../../attempt/start-variables.ts";
import type { Command, Pipe } from "../starter.ts";
import { type Block, blockFor, type CStrings } from "./c-strings.ts";
import type { Libc } from "./libc.ts";
import { type SpawnCall, writerOf } from "./spawn-call.ts";

/** A process that has written this much may have more to come. */
const MOST_READ_BYTES = 16 * 1024;
const ZERO = 0x30;

/** All of a command that is known before it has a slot. */
export interface ReadyCommand {
  /** The program and its arguments, a null, the variables that are the task's alone, and the path of `$TASK_RESULT`. */
  strings: CStrings;
  /** Where the pointers to those variables begin. */
  variablesAt: number;
  /** Of the other variables. Tasks that have the same ones share the array. */
  layers: readonly string[];
  cwd: string;
  session: boolean;
  submitAt: number;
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
  private outFd = -1;
  private errFd = -1;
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
    if (sharedFds.stdout === undefined && this.outFd < 0) this.outFd = this.openReader();
    if (sharedFds.stderr === undefined && !joined && this.errFd < 0) this.errFd = this.openReader();
    const stdout = sharedFds.stdout ?? writerOf(this.outFd);
    this.usualStdio = [undefined, stdout, joined ? stdout : (sharedFds.stderr ?? writerOf(this.errFd))];
    return this.usualStdio;
  }

  /** Leaves `call` ready to be made. `late` is a further layer of variables, and `startAt` a whole number. */
  prepare(command: ReadyCommand, stdio: Command["stdio"], late: string, startAt: number): void {
    const { strings } = command;
    const waited = waitedMs(startAt, command.submitAt);
    const second = Math.floor(startAt / 1000);
    const waitedSeconds = Math.floor(waited / 1000);
    if (
      command.layers !== this.layers ||
      late !== this.late ||
      second !== this.second ||
      waitedSeconds !== this.waitedSeconds
    ) {
      this.setLayers(command, late, startAt);
      this.second = second;
      this.waitedSeconds = waitedSeconds;
    }
    writeThreeDigits(this.startBytes, this.startMsAt, startAt - second * 1000);
    writeThreeDigits(this.startBytes, this.waitedMsAt, waited - waitedSeconds * 1000);
    this.call.prepareLaidOut(strings, command.variablesAt, strings.tableEnd - 2, stdio, command.cwd, command.session);
  }

  /** Reads what the running process has written. Returns whether there is any, for which it may be waiting. */
  look(): boolean {
    this.read(this.outFd, "stdout");
    this.read(this.errFd, "stderr");
    return this.chunks !== undefined;
  }

  /** Returns false if there is much output, or if some process still has a pipe open. */
  readToEnd(): boolean {
    const out = this.read(this.outFd, "stdout");
    if (out !== 0 && (out < 0 || this.read(this.outFd, "stdout") !== 0)) return false;
    const err = this.read(this.errFd, "stderr");
    return err === 0 || (err > 0 && this.read(this.errFd, "stderr") === 0);
  }

  /** Whether the command has written to `$TASK_RESULT`. */
  hasResultFile({ strings: { block, tableEnd } }: ReadyCommand): boolean {
    const address = (block.halves[tableEnd - 2] as number) + (block.halves[tableEnd - 1] as number) * 2 ** 32;
    return this.libc.access(address as Pointer, 0) === 0;
  }

  /** Gives its pipes away, to be read to their end. The next process gets new ones. */
  takePipes(): Partial<Record<Stream, Pipe>> {
    const pipe = (readFd: number): Pipe | undefined => (readFd < 0 ? undefined : { readFd, writeFd: -1 });
    const pipes = { stdout: pipe(this.outFd), stderr: pipe(this.errFd) };
    this.outFd = -1;
    this.errFd = -1;
    this.usualStdio = undefined;
    return pipes;
  }

  /** It can still be used afterwards, with new pipes. */
  close(): void {
    for (const pipe of Object.values(this.takePipes())) if (pipe) closeSync(pipe.readFd);
    this.call.free();
  }

  private setLayers({ layers, submitAt }: ReadyCommand, late: string, startAt: number): void {
    const text = startVariables(startAt, submitAt, this.place.number);
    const { block, textAt } = this.call.environment.setLayers([...layers, late, text]) as CStrings;
    const [startMsAt, waitedMsAt] = findMilliseconds(text);
    this.layers = layers;
    this.late = late;
    this.startBytes = block.bytes;
    this.startMsAt = textAt + startMsAt;
    this.waitedMsAt = textAt + waitedMsAt;
  }

  /** The number of bytes: 0 at the end, and -1 if the pipe is empty but still open. */
  private read(fd: number, stream: Stream): number {
    if (fd < 0) return 0;
    const block = blockFor(MOST_READ_BYTES);
    const from = block.used;
    const count = this.libc.read(fd, (block.address + from) as Pointer, MOST_READ_BYTES);
    if (count <= 0) return count;
    block.used += count;
    const chunk = { stream, block, from, to: from + count };
    if (this.chunks) this.chunks.push(chunk);
    else this.chunks = [chunk];
    return count;
  }
}

function writeThreeDigits(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = ZERO + ((value / 100) | 0);
  bytes[at + 1] = ZERO + (((value / 10) | 0) % 10);
  bytes[at + 2] = ZERO + ((value | 0) % 10);
}
