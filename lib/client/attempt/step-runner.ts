import type { Room } from "../../output/piece.ts";
import type { StopSignal } from "../process/process-group.ts";
import { type Step, startProcess } from "../process/start-process.ts";
import type { StepExit, TaskProcess } from "../process/task-process.ts";
import type { OutputPipe, PipeConsumer } from "../streams/output-pipe.ts";
import type { EarlyOutput, TaskOutput } from "../streams/task-output.ts";
import type { TaskContext } from "../task-context.ts";
import { GivenUp, isShortage } from "./task-error.ts";
import { timeLimit } from "./time-limit.ts";

export const ESCALATION: readonly StopSignal[] = ["SIGINT", "SIGTERM", "SIGKILL"];

/** How long a stopped task waits for a slow reader of its output. */
const LAST_OUTPUT_MS = 500;

type Filter = (next: PipeConsumer) => PipeConsumer;

/** A command that was started before its task had an attempt. */
export interface EarlyStart extends EarlyOutput {
  /** Absent where it equals the args. */
  command: string | undefined;
  resultPath: string;
  startAt: number;
  startMs: number;
  exitedAtMs: number | undefined;
  process: TaskProcess;
}

/** Runs the processes of one attempt in turn, and stops the one that is running. */
export class StepRunner {
  /** By the client, as opposed to by its own timeout. */
  stopped = false;
  /** For the system to have room. */
  waited = false;
  /** It was stopped with output still unread, so whatever result it had does not count. */
  lostOutput = false;
  /** A process is being started, and may have run already. */
  isStarting = false;
  exitedAtMs: number | undefined;
  private process: TaskProcess | undefined;
  private stopWaitMs = Infinity;
  /** How the running step is to be ended, once no other may start. */
  private halted: { signals: readonly StopSignal[]; waitMs: number } | undefined;
  private aborter: AbortController | undefined;

  constructor(
    private readonly taskId: string,
    private readonly output: TaskOutput,
    private readonly context: TaskContext,
  ) {}

  /** Aborts on a stop or a timeout. Made on demand, since few attempts wait for anything but their process. */
  get signal(): AbortSignal {
    this.aborter ??= new AbortController();
    if (this.halted) this.aborter.abort();
    return this.aborter.signal;
  }

  /** Has a process that the template started suspended and ended with the client, as the attempt's own are. */
  watch(leader: number): () => void {
    const guard = this.context.guard();
    const group = guard.add(leader, this.taskId);
    return () => guard.leaderExited(group, false);
  }

  /** Resolves once the process has ended and its output is passed on. */
  async run(step: Step, onSpawn?: (pid: number) => void, filter?: Filter): Promise<StepExit> {
    let pipes: OutputPipe[] = [];
    let shortage: { tries: number; sinceMs: number } | undefined;
    while (!this.process) {
      if (this.halted) throw new GivenUp();
      try {
        this.output.openFiles();
        const streams = this.output.connect(filter);
        pipes = streams.pipes;
        this.isStarting = true;
        this.process = await startProcess(step, { streams, taskId: this.taskId }, this.context);
      } catch (error) {
        this.isStarting = false;
        // An attempt that waits holds no pipe, so that it cannot starve the others.
        for (const pipe of pipes.splice(0)) pipe.abandon();
        if (!isShortage(error)) throw error;
        this.waited = true;
        shortage = shortage ? { ...shortage, tries: shortage.tries + 1 } : { tries: 0, sinceMs: performance.now() };
        await this.context.awaitRelief(error as Error, shortage, this.signal);
      }
    }
    onSpawn?.(this.process.pid);
    return this.awaitEnd(this.process, pipes, []);
  }

  /** Waits for a thread that is starting the command early. */
  async awaitStart(starting: Promise<EarlyStart | undefined>): Promise<EarlyStart | undefined> {
    this.isStarting = true;
    const early = await starting;
    this.isStarting = early !== undefined;
    return early;
  }

  /** In place of `run`, for a command that has its process already. */
  follow(early: EarlyStart): Promise<StepExit> {
    const { process, exitedAtMs } = early;
    this.process = process;
    const { pipes, rooms } = this.output.takeOver(early);
    if (exitedAtMs === undefined && early.pieces.length > 0) for (const pipe of pipes) pipe.follow();
    return this.awaitEnd(process, pipes, rooms, exitedAtMs);
  }

  private async awaitEnd(
    process: TaskProcess,
    pipes: OutputPipe[],
    rooms: Room[],
    exitedAtMs?: number,
  ): Promise<StepExit> {
    const { halted } = this;
    const { activity } = this.context;
    activity.processes++;
    // It may have been told to end while it was being started.
    if (halted) process.stop(halted.signals, halted.waitMs);
    const exit = await process.ended;
    activity.processes--;
    activity.atMs = performance.now();
    this.exitedAtMs = exitedAtMs ?? activity.atMs;
    for (const pipe of pipes) rooms.push(pipe.drain());
    if (rooms.some(Boolean)) await this.unlessStopped(Promise.all(rooms).then(() => {}));
    if (this.lostOutput) for (const pipe of pipes) pipe.close();
    this.process = undefined;
    return exit;
  }

  /** Runs a step even after a timeout or a stop, within the time that the stop allows. */
  async runLast(step: Step, timeoutMs: number = Infinity): Promise<StepExit | undefined> {
    if (this.stopWaitMs === 0) return undefined;
    this.halted = undefined;
    this.aborter = undefined;
    const [signals, waitMs] = this.stopped
      ? [["SIGKILL"] as const, 0]
      : [ESCALATION, this.context.settings.signalWaitMs];
    const cancel = timeLimit(
      () => this.halt(signals, waitMs),
      Math.min(timeoutMs, this.stopWaitMs),
      () => (this.stopped ? 0 : this.output.blockedMs()),
    );
    try {
      return await this.run(step);
    } finally {
      cancel();
    }
  }

  stop(signals: readonly StopSignal[], waitMs: number): void {
    this.stopped = true;
    this.stopWaitMs = Math.min(this.stopWaitMs, waitMs);
    this.halt(signals, waitMs);
  }

  /** Waits for room for output, but not for long once the attempt is stopped. */
  unlessStopped(room: Room): Room {
    if (!room) return undefined;
    return new Promise((resolve) => {
      const timer = setInterval(() => {
        if (!this.stopped) return;
        this.lostOutput = true;
        finish();
      }, LAST_OUTPUT_MS);
      const finish = (): void => {
        clearInterval(timer);
        resolve();
      };
      room.then(finish, (error) => {
        this.context.fail(error);
        finish();
      });
    });
  }

  /** Ends the running step and starts no other. */
  halt(signals: readonly StopSignal[], waitMs: number): void {
    this.halted = { signals, waitMs };
    this.aborter?.abort();
    this.process?.stop(signals, waitMs);
  }
}
