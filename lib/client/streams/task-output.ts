// streams/ carries what a task writes to where it belongs.
import { resolve } from "node:path";
import { errorCode } from "../../errors.ts";
import { HeldOutput } from "../../output/held-output.ts";
import { LineBuffer } from "../../output/line-buffer.ts";
import { allWritten, type Piece, type Room, type Stream } from "../../output/piece.ts";
import { cannotSpool } from "../../output/spool.ts";
import { cannotWrite, Target } from "../../output/target.ts";
import { identify } from "../../output/targets.ts";
import { inItsFolder } from "../../system/in-its-folder.ts";
import { resolvePath } from "../../system/resolve-path.ts";
import type { Redirection } from "../../task/spec.ts";
import { STATUS } from "../../task/status.ts";
import type { Task } from "../../task/task.ts";
import { withoutControls } from "../../units/without-controls.ts";
import { completeNodeText, type Place } from "../attempt/node-text.ts";
import { TaskError } from "../attempt/task-error.ts";
import { NOTICEABLE_MS } from "../attempt/time-limit.ts";
import type { Pipe } from "../process/starter.ts";
import type { TaskContext } from "../task-context.ts";
import { OutputPipe, type PipeConsumer } from "./output-pipe.ts";

const LONGEST_LABEL = 1024;
const TAIL_BYTES = 2048;
const STREAMS = ["stdout", "stderr"] as const;

interface OwnFile {
  path: string;
  append: boolean;
  captured: boolean;
  target?: Target;
}

/** What one process of a task writes to. */
export interface Streams {
  stdout: number;
  stderr: number;
  pipes: OutputPipe[];
}

/** The output of a process that was started with no `TaskOutput`: what has been read, and the pipes that may hold more. */
export interface EarlyOutput {
  pieces: Piece[];
  pipes: Partial<Record<Stream, Pipe>>;
}

/** Leads the output of one attempt, hooks included, to its own files or to the client's destination. */
export class TaskOutput {
  private readonly files: Partial<Record<Stream, OwnFile>>;
  private joined: boolean;
  /** Set while it is not known whether the output is wanted. */
  private held: HeldOutput | undefined;
  /** The end of its standard error, or of both streams where they are one. */
  private tail: Uint8Array | undefined;
  private openPipes = 0;
  private finished = false;
  /** Its waits for a slow reader: how many are under way, since when, and how long the earlier ones took. */
  private blocked: { waits: number; sinceMs: number; totalMs: number } | undefined;

  constructor(
    private readonly task: Task,
    private readonly context: TaskContext,
    { cwd, place }: { cwd: string; place: Place },
  ) {
    const { stdout, stderr, capture, retry } = task.setup ?? {};
    const { settings, destination } = context;
    const file = (redirection: Redirection | undefined, extension: string): OwnFile | undefined => {
      if (redirection) {
        const path = resolvePath(cwd, completeNodeText(redirection.path, place));
        return { path, append: redirection.append ?? false, captured: false };
      }
      if (!capture && !settings.capture) return undefined;
      return { path: resolve(settings.taskFolder, task.id + extension), append: false, captured: true };
    };
    const out = file(stdout, ".out");
    this.files = { stdout: out, stderr: stderr === "stdout" ? out : file(stderr, ".err") };
    this.joined = stderr === "stdout" || (!out && !this.files.stderr && destination.joined);
    if (retry?.discardOutput && task.attempt < retry.attempts) this.held = new HeldOutput(context.spool);
  }

  path(stream: Stream): string | undefined {
    return this.files[stream]?.path;
  }

  /** How long the task has been held up by the reader of its output. */
  blockedMs(): number {
    const { waits = 0, sinceMs = 0, totalMs = 0 } = this.blocked ?? {};
    const waitedMs = waits > 0 ? performance.now() - sinceMs : 0;
    return totalMs + (waitedMs > NOTICEABLE_MS ? waitedMs : 0);
  }

  errorTail(): string | undefined {
    // The cut may have split a character.
    return (
      this.tail &&
      Buffer.from(this.tail)
        .toString()
        .replace(/^\ufffd+/, "")
        .replaceAll("\0", "")
    );
  }

  /** May be called again if it throws. */
  openFiles(): void {
    const { stdout, stderr } = this.files;
    if (stdout) stdout.target ??= this.open(stdout);
    if (!stderr || stderr.target) return;
    if (stdout?.target?.isSameFile(identify(stderr.path))) this.joined = true;
    else stderr.target = this.open(stderr);
  }

  /** `filter` stands between the process and its standard output. */
  connect(filter?: (next: PipeConsumer) => PipeConsumer): Streams {
    const pipes: OutputPipe[] = [];
    const pipeTo = (consumer: PipeConsumer): number => {
      const pipe = new OutputPipe(this.context.starter(), this.context.pipes, consumer, this.pipeClosed);
      this.openPipes++;
      pipes.push(pipe);
      return pipe.writeFd;
    };
    const descriptor = (stream: Stream): number =>
      (this.files[stream] || this.held ? undefined : this.context.destination.sharedFds[stream]) ??
      pipeTo(this.consumer(stream));
    try {
      const stdout = filter ? pipeTo(filter(this.consumer("stdout"))) : descriptor("stdout");
      const stderr = this.joined && !filter ? stdout : descriptor(this.joined ? "stdout" : "stderr");
      return { stdout, stderr, pipes };
    } catch (error) {
      for (const pipe of pipes) pipe.abandon();
      throw error;
    }
  }

  /** In place of `connect`. Passes on what has been read, and returns the pipes that are still open. */
  takeOver({ pieces, pipes: given }: EarlyOutput): { pipes: OutputPipe[]; rooms: Room[] } {
    const pipes: OutputPipe[] = [];
    const rooms: Room[] = [];
    for (const stream of STREAMS) {
      const pipe = given[stream];
      let consumer = pipe && this.consumer(stream);
      let bytes = 0;
      for (const piece of pieces) {
        if (piece.stream !== stream) continue;
        consumer ??= this.consumer(stream);
        bytes += piece.bytes.length;
        rooms.push(consumer.write(piece.bytes));
      }
      if (pipe && consumer) {
        pipes.push(
          new OutputPipe(this.context.starter(), this.context.pipes, consumer, this.pipeClosed, { pipe, bytes }),
        );
        this.openPipes++;
      } else rooms.push(consumer?.flush());
    }
    return { pipes, rooms };
  }

  /** `status` is absent if the attempt was given up. */
  finish(status: number | undefined): Room {
    const { held } = this;
    this.held = undefined;
    if (held && status !== undefined && !this.task.setup?.retry?.statuses.includes(status)) return this.release(held);
    held?.drop();
    this.finished = true;
    const { stdout, stderr } = this.files;
    // Only a named pipe or a device is written in the background.
    const written =
      stdout || stderr ? allWritten([stdout, stderr].map((file) => file?.target?.written() ?? true)) : true;
    this.closeFilesIfUnused();
    return typeof written === "boolean" ? undefined : written.then(() => {});
  }

  private async release(held: HeldOutput): Promise<void> {
    for (const { stream, bytes } of held.take()) await this.deliver(stream, bytes);
    await this.finish(undefined);
  }

  private open({ path, append, captured }: OwnFile): Target {
    if (captured) this.context.makeTaskFolder();
    try {
      return inItsFolder(path, () => Target.open(path, append, this.context.fail));
    } catch (error) {
      // These would fail every task that follows, so they end the client instead.
      if (captured || errorCode(error) === "ENOSPC" || errorCode(error) === "EDQUOT") throw cannotWrite(path, error);
      throw new TaskError(STATUS.couldNotStart, `Cannot write ${path}`, error);
    }
  }

  private consumer(stream: Stream): PipeConsumer {
    const next = this.shaper(stream);
    if (stream === "stdout" && !this.joined) return next;
    const write = (bytes: Uint8Array): Room => {
      const isEnough = !this.tail || bytes.length >= TAIL_BYTES;
      this.tail = (isEnough ? bytes : Buffer.concat([this.tail as Uint8Array, bytes])).subarray(-TAIL_BYTES);
      return next.write(bytes);
    };
    return { write, flush: next.flush };
  }

  private shaper(stream: Stream): PipeConsumer {
    const { destination } = this.context;
    const file = this.files[stream];
    const own = this.task.setup?.label;
    const labelled = destination.label && (!file || (own !== undefined && !file.captured));
    if (!labelled && (file || !destination.lines)) {
      return { write: (bytes) => this.deliver(stream, bytes), flush: () => undefined };
    }
    const label = own ?? `${this.task.args.slice(0, LONGEST_LABEL)}\t`;
    // Only the process that writes the line knows whether it goes to a terminal, so a label never holds a control.
    const lines = new LineBuffer(labelled ? withoutControls(label, "\t") : undefined);
    const deliver = (bytes: Uint8Array | undefined): Room => bytes && this.deliver(stream, bytes);
    return { write: (bytes) => deliver(lines.push(bytes)), flush: () => deliver(lines.flush()) };
  }

  private deliver(stream: Stream, bytes: Uint8Array): Room {
    if (!this.held) {
      const file = this.files[stream];
      const room = file ? file.target?.write(bytes) : this.context.destination.write(this.task.id, stream, bytes);
      return room && this.timeWait(room);
    }
    try {
      this.held.add(stream, bytes);
    } catch (error) {
      this.context.fail(cannotSpool(error));
    }
    return undefined;
  }

  private async timeWait(room: Promise<void>): Promise<void> {
    this.blocked ??= { waits: 0, sinceMs: 0, totalMs: 0 };
    const { blocked } = this;
    if (blocked.waits++ === 0) blocked.sinceMs = performance.now();
    await room;
    if (blocked.waits === 1) blocked.totalMs = this.blockedMs();
    blocked.waits--;
  }

  private readonly pipeClosed = (error?: unknown): void => {
    this.openPipes--;
    if (error) this.context.fail(cannotWrite("a pipe", error));
    this.closeFilesIfUnused();
  };

  /** A background child may go on writing after its task has ended. */
  private closeFilesIfUnused(): void {
    if (!this.finished || this.openPipes > 0) return;
    for (const file of [this.files.stdout, this.files.stderr]) {
      if (!file) continue;
      file.target?.close();
      file.target = undefined;
    }
  }
}
