import { closeSync } from "node:fs";
import type { EarlyStart } from "../attempt/step-runner.ts";
import type { Guard } from "../process/guard.ts";
import type { LibcSlot } from "../process/libc/libc-slot.ts";
import type { LibcStarter } from "../process/libc/libc-starter.ts";
import { redirect } from "../process/start-process.ts";
import type { Exit } from "../process/starter.ts";
import { TaskProcess } from "../process/task-process.ts";
import { piecesOf } from "./short-results.ts";
import type { ShortTask } from "./short-task.ts";

/** Told that a slot's task has ended, or could not be started. */
type Ended = (slot: ShortSlot, task: ShortTask, isUsual: boolean) => void;

/** Runs one short task after another in one slot. */
export class ShortSlot {
  /** Until it has ended in the usual way, or has been handed over. */
  task: ShortTask | undefined;
  /** Set while a thread starts the task. It never rejects. */
  private starting: Promise<void> | undefined;

  /** An end `isUsual` if the task has succeeded with no `$TASK_RESULT`, and all of its output has been read. */
  constructor(
    readonly number: number,
    private readonly libcSlot: LibcSlot,
    private readonly starter: LibcStarter,
    private readonly guard: Guard,
    private readonly ended: Ended,
  ) {}

  /** A task that cannot be started ends with no `group`. Its attempt tries again, and knows what to do about each fault. */
  start(task: ShortTask, nowMs: number): void {
    const { libcSlot } = this;
    const { redirections } = task;
    const opened: number[] | undefined = redirections && [];
    this.task = task;
    task.slot = this.number;
    task.startMs = nowMs;
    task.startAt = Date.now();
    try {
      const usual = libcSlot.stdio();
      const stdio = redirections && opened ? redirect(usual, redirections, task.kind.cwd, opened) : usual;
      if (stdio) {
        libcSlot.prepare(task, stdio, task.startAt);
        const pid = this.starter.make(libcSlot.call, this.exited);
        if (typeof pid === "number") task.group = this.guard.add(pid, task.task.id);
        else this.starting = this.awaitThread(task, pid, opened?.splice(0));
      }
    } catch {
      // It ends below.
    }
    if (opened) for (const fd of opened) closeSync(fd);
    if (!task.group && !this.starting) this.ended(this, task, false);
  }

  /** Whether its running task has written anything, and so may be waiting for a reader. */
  look(): boolean {
    return !this.starting && this.libcSlot.look();
  }

  /** Gives up its task, for an attempt to go on with. Nothing comes of a task that could not be started. */
  handOver(): EarlyStart | Promise<EarlyStart | undefined> | undefined {
    const task = this.task as ShortTask;
    this.task = undefined;
    return this.starting ? this.starting.then(() => this.toEarlyStart(task)) : this.toEarlyStart(task);
  }

  close(): void {
    if (this.starting) void this.starting.then(() => this.libcSlot.close());
    else this.libcSlot.close();
  }

  private async awaitThread(task: ShortTask, pid: Promise<number>, opened: number[] = []): Promise<void> {
    try {
      task.group = this.guard.add(await pid, task.task.id);
    } catch {
      if (this.task) this.ended(this, task, false);
    }
    for (const fd of opened) closeSync(fd);
    this.starting = undefined;
  }

  private readonly exited = (exit: Exit): void => {
    const { libcSlot } = this;
    const task = this.task as ShortTask;
    task.exit = exit;
    task.exitedAtMs = performance.now();
    const isUsual = exit.status === 0 && !libcSlot.hasResultFile(task) && libcSlot.readToEnd();
    task.chunks = libcSlot.chunks;
    libcSlot.chunks = undefined;
    this.ended(this, task, isUsual);
  };

  private toEarlyStart(task: ShortTask): EarlyStart | undefined {
    const { group, exit, command, resultPath, startAt, startMs, hasBackground, redirections = [] } = task;
    const { libcSlot } = this;
    if (!group) {
      // A task before may have made the pipes unusable.
      libcSlot.close();
      return undefined;
    }
    const process = new TaskProcess(task.task.id, this.guard);
    const pid = group.leader;
    process.adopt(exit ? { pid, unref: () => {} } : this.starter.listen(pid, process.exited), group, {
      redirections,
      hasBackground,
    });
    if (exit) process.exited(exit);
    else task.chunks = libcSlot.chunks;
    libcSlot.chunks = undefined;
    const exitedAtMs = exit && task.exitedAtMs;
    return {
      command,
      resultPath,
      startAt,
      startMs,
      exitedAtMs,
      process,
      pieces: piecesOf(task),
      pipes: libcSlot.takePipes(),
    };
  }
}
