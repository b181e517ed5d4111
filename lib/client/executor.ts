import type { Logger } from "../logger.ts";
import type { Written } from "../output/piece.ts";
import { longTimeout } from "../system/long-timeout.ts";
import type { Task, TaskResult, TaskStart } from "../task/task.ts";
import { excerpt } from "../units/excerpt.ts";
import { Attempt } from "./attempt/attempt.ts";
import type { Place } from "./attempt/node-text.ts";
import { effectiveTimeoutMs, neededMs } from "./attempt/time-limit.ts";
import { FreeSlots } from "./free-slots.ts";
import { logResult } from "./log-task.ts";
import type { StopSignal } from "./process/process-group.ts";
import { RateLimit } from "./rate-limit.ts";
import { ShortTasks } from "./short/short-tasks.ts";
import type { TaskContext } from "./task-context.ts";

/** Between SIGTERM and SIGKILL for a cancelled task, which must be gone within two seconds. */
const CANCEL_WAIT_MS = 700;

export interface ExecutorListener {
  started(start: TaskStart): void;
  /** `slotMs` is how long they took their slots on average, with the slots' wait for the starter. */
  finished(results: TaskResult[], slotMs: number): void;
  /** A task has ended, and its result waits until its output is written. */
  awaitsOutput(): void;
  /** The tasks that have just finished ended a while ago, and may have been the last. */
  gathered(): void;
  /** Given up without a result. */
  returned(id: string): void;
}

/** Gives the tasks that wait a slot each, and reports how they end. */
export class Executor {
  /** Once output has been dropped, no task can be called finished. */
  returnsEverything = false;
  private readonly running = new Map<string, Attempt>();
  /** Those that have left their slot, and only wait for their output to be written. */
  private readonly ended = new Map<string, { task: Task; giveUp(): void }>();
  private readonly queue: Task[] = [];
  private readonly shortTasks: ShortTasks;
  private readonly freeSlots: FreeSlots;
  private readonly rateLimit: RateLimit | undefined;
  private cancelWait: (() => void) | undefined;
  private lastArgs: string | undefined;
  private isSettingUp = false;
  private isDraining = false;
  private isKilled = false;

  constructor(
    private readonly context: TaskContext,
    private readonly listener: ExecutorListener,
  ) {
    const { rateLimit } = context.settings;
    this.freeSlots = new FreeSlots(context);
    this.rateLimit = rateLimit ? new RateLimit(rateLimit) : undefined;
    this.shortTasks = new ShortTasks(context, {
      queue: this.queue,
      canKeepPipes: this.freeSlots.canKeepPipes,
      take: () => this.freeSlots.take(),
      mustWait: () => this.mustWait(),
      release: (slot) => {
        this.freeSlots.add(slot);
        this.fill();
        if (this.queued === 0) listener.gathered();
      },
      takeOver: (task, slot, early) => void this.run(context.placeOf(task, slot), early),
      finish: (tasks, results, written) => this.finishShort(tasks, results, written),
      gathered: listener.gathered,
    });
  }

  get queued(): number {
    return this.shortTasks.readyCount + this.queue.length;
  }

  get isEmpty(): boolean {
    return this.queue.length === 0 && this.running.size + this.ended.size === 0 && this.shortTasks.isEmpty;
  }

  get awaitingOutput(): number {
    return this.ended.size;
  }

  get isStarved(): boolean {
    return this.queued === 0 && this.freeSlots.next !== undefined;
  }

  /** The tasks that have taken a slot and have no result yet. */
  held(): Task[] {
    return [...this.attempts().values(), ...this.ended.values()].map(({ task }) => task);
  }

  /** Those of all tasks that are in a slot. */
  attempts(): ReadonlyMap<string, Attempt> {
    this.shortTasks.catchUp();
    return this.running;
  }

  add(tasks: Task[]): void {
    const sized: Task[] = [];
    for (const task of tasks) {
      if (this.running.has(task.id) || this.ended.has(task.id)) continue;
      this.context.destination.expect(task.id);
      (task.cores || task.memoryBytes || task.gpus ? sized : this.queue).push(task);
    }
    // The server has set resources aside for these, which would lie idle while they queue.
    if (sized.length > 0) this.shortTasks.putBack();
    this.queue.unshift(...sized);
    this.fill();
  }

  /** Gives back up to `count` tasks that have not started, from the end of the queue. */
  recall(count: number = Infinity): void {
    if (count > this.queue.length) this.shortTasks.putBack();
    for (const { id } of this.queue.splice(Math.max(0, this.queue.length - count))) this.giveBack(id);
    if (this.queued > 0) return;
    this.cancelWait?.();
    this.cancelWait = undefined;
  }

  cancel(ids: string[]): void {
    const cancelled = new Set(ids);
    this.shortTasks.putBack();
    const all = this.queue.splice(0);
    for (const task of all) if (!cancelled.has(task.id)) this.queue.push(task);
    for (const { id } of all) if (cancelled.has(id)) this.giveBack(id);
    const attempts = this.attempts();
    for (const id of ids) {
      attempts.get(id)?.stop(["SIGTERM", "SIGKILL"], CANCEL_WAIT_MS);
      this.ended.get(id)?.giveUp();
    }
  }

  drain(): void {
    this.isDraining = true;
    this.recall();
    for (const attempt of this.attempts().values()) attempt.stopIfUnstarted();
  }

  stopRunning(signals: readonly StopSignal[], waitMs: number): void {
    for (const attempt of this.attempts().values()) attempt.stop(signals, waitMs);
  }

  /** Short of this the client stays until its output is written, so tasks that only wait for that can finish. */
  kill(): void {
    this.isKilled = true;
    this.stopRunning(["SIGKILL"], 0);
    for (const { giveUp } of this.ended.values()) giveUp();
  }

  /** Call when it is empty. */
  close(): void {
    this.shortTasks.close();
  }

  private fill(): void {
    while (this.queued > 0 && this.freeSlots.next !== undefined && !this.cancelWait && !this.mustWait()) {
      if (this.shortTasks.start(this.freeSlots.next)) continue;
      const task = this.queue[0] as Task;
      if (!this.context.environments.of(task)) {
        if (!this.isSettingUp) void this.setUp(task);
        return;
      }
      const nowMs = performance.now();
      const limitMs = effectiveTimeoutMs(task, this.context.settings.taskTimeoutMs);
      if (nowMs + neededMs(task, limitMs) > this.context.client.deadlineMs) {
        this.queue.shift();
        this.giveBack(task.id);
        continue;
      }
      if (!this.freeSlots.haveRoomFor(task)) return;
      const waitMs = this.rateLimit?.take(nowMs);
      if (waitMs) {
        this.fillAfter(waitMs);
        return;
      }
      this.queue.shift();
      void this.run(this.context.placeOf(task, this.freeSlots.take(task)));
    }
  }

  /** Slots wait for a busy starter with no task in them, so that the wait is not counted as a task's time. */
  private mustWait(): boolean {
    const isBusy = this.context.chosenStarter?.isBusy?.(this.endWait) ?? false;
    if (isBusy) this.freeSlots.beginWait();
    return isBusy;
  }

  private readonly endWait = (): void => {
    this.freeSlots.endWait();
    this.fill();
  };

  private async setUp(task: Task): Promise<void> {
    this.isSettingUp = true;
    try {
      await this.context.environments.prepare(task);
      this.isSettingUp = false;
      this.fill();
    } catch (error) {
      // A client that is leaving ends its setup itself.
      if (!this.isDraining) this.context.fail(error);
    }
  }

  private fillAfter(waitMs: number): void {
    this.cancelWait = longTimeout(() => {
      this.cancelWait = undefined;
      this.fill();
    }, waitMs);
  }

  private async run(place: Place, early?: Parameters<Attempt["run"]>[0]): Promise<void> {
    const { context } = this;
    const { task, slot } = place;
    const takenAtMs = early && "startMs" in early ? early.startMs : performance.now();
    let result: TaskResult | undefined;
    try {
      const attempt = new Attempt(place, context, this.started);
      this.running.set(task.id, attempt);
      result = await attempt.run(early);
    } catch (error) {
      context.fail(error);
    }
    const written = context.destination.finish(task.id, result !== undefined);
    this.freeSlots.add(slot);
    const slotMs = performance.now() - takenAtMs;
    this.shortTasks.record(slotMs);
    this.running.delete(task.id);
    // The next task starts before any bookkeeping.
    this.fill();
    this.reportOnceWritten(task, this.returnsEverything ? undefined : result, slotMs, written);
  }

  /** All of their output went to the destination at once, so that knows whether any was dropped. */
  private finishShort(tasks: { task: Task }[], results: TaskResult[], allWritten: Written[]): void {
    const { log } = this.context;
    const isLogged = log.enabled("info");
    const done: TaskResult[] = [];
    let slotMs = 0;
    for (let i = 0; i < tasks.length; i++) {
      const { task } = tasks[i] as { task: Task };
      const result = results[i] as TaskResult;
      const written = allWritten[i] as Written;
      if (isLogged) logStart(log, task, result);
      if (written !== true) {
        this.reportOnceWritten(task, result, result.durationMs, written);
        continue;
      }
      if (isLogged) logResult(log, task, result);
      this.lastArgs = task.args;
      slotMs += result.durationMs;
      done.push(result);
    }
    if (done.length > 0) this.listener.finished(done, (slotMs + this.freeSlots.takeWaitedMs()) / done.length);
  }

  private reportOnceWritten(task: Task, result: TaskResult | undefined, slotMs: number, written: Written): void {
    if (typeof written === "boolean" || !result || this.isKilled) {
      this.report(task, written === true ? result : undefined, slotMs);
      return;
    }
    const { promise, resolve } = Promise.withResolvers<boolean>();
    this.ended.set(task.id, { task, giveUp: () => resolve(false) });
    this.listener.awaitsOutput();
    void written.then(resolve);
    void promise.then((isWritten) => {
      this.ended.delete(task.id);
      this.report(task, isWritten ? result : undefined, slotMs);
    });
  }

  private readonly started = (task: Task, start: TaskStart): void => {
    logStart(this.context.log, task, start);
    this.listener.started(start);
  };

  /** With no `result` the task is given back. */
  private report(task: Task, result: TaskResult | undefined, slotMs: number): void {
    if (!result) {
      this.listener.returned(task.id);
      return;
    }
    logResult(this.context.log, task, result, result.exitStatus === 0 ? undefined : this.siblingArgs());
    this.lastArgs = task.args;
    this.listener.finished([result], slotMs + this.freeSlots.takeWaitedMs());
  }

  private siblingArgs(): string | undefined {
    return this.lastArgs ?? this.running.values().next().value?.task.args;
  }

  private giveBack(id: string): void {
    this.context.destination.finish(id, false);
    this.listener.returned(id);
  }
}

function logStart(log: Logger, task: Task, { command = task.args }: TaskStart): void {
  if (log.enabled("info")) log.info(`Running task ${task.id}: ${excerpt(command)}`);
}
