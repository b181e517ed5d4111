// short/ runs a queue of short tasks with the least work between one's exit and the next one's start.
import type { Room, Written } from "../../output/piece.ts";
import { setWarmingUp } from "../../system/jit-policy.ts";
import type { Task, TaskResult } from "../../task/task.ts";
import { LibcStarter } from "../process/libc/libc-starter.ts";
import { FOLD_MS } from "../reporter.ts";
import type { Destination } from "../streams/destination.ts";
import type { TaskContext } from "../task-context.ts";
import { passOutputOn, resultsOf } from "./short-results.ts";
import { ShortSlot } from "./short-slot.ts";
import { makeReady, type ShortTask } from "./short-task.ts";

/** A task that runs longer gets an attempt, and those after it are started in the usual way. */
const SHORT_MS = 100;
/** A task this old is looked at for output, since it may be waiting for a reader. */
const LOOK_AFTER_MS = 15;
const MOST_AT_ONCE = 128;
const FEW = 16;
/** After so many tasks, the code that runs for each has been compiled. */
const WARM_UP = 700;
/** A task that cannot be started here costs a try. After so many in a row, so many are not tried. */
const FAILED_STARTS = { most: 8, skipped: 1000 };

/** What short tasks need of the executor. */
export interface Slots {
  /** The tasks that wait. Those that are made ready are taken off its front. */
  readonly queue: Task[];
  readonly canKeepPipes: boolean;
  /** Takes the next free slot. */
  take(): void;
  /** Whether no task may start just now. The executor then goes on by itself. */
  mustWait(): boolean;
  /** No ready task has taken this slot, which a short one has left. */
  release(slot: number): void;
  /** Gives a task that still has its slot an attempt. */
  takeOver(task: Task, slot: number, early: ReturnType<ShortSlot["handOver"]>): void;
  /** For tasks that have left their slots. */
  finish(tasks: { task: Task }[], results: TaskResult[], written: Written[]): void;
  /** A batch of tasks has been finished. */
  gathered(): void;
}

/**
 * Each new process empties the processor's caches, so code that runs between two starts is several times slower than in
 * a loop. Here commands are made ready in batches beforehand, and results are worked out in batches afterwards. Only a
 * task that succeeds soon and writes little ends here. Any other is handed over to an `Attempt`.
 */
export class ShortTasks {
  /** They come before the executor's queue, and the next one is last. */
  private ready: ShortTask[] = [];
  private latest: ShortTask | undefined;
  private readonly bySlot: (ShortSlot | undefined)[] = [];
  /** The one that the slots were made for. */
  private destination: Destination | undefined;
  private taken = 0;
  /** Those that have left their slots, in that order. */
  private readonly ended: ShortTask[] = [];
  /** Pending while their output finds no room. Tasks are then started in the usual way, and wait in their slots. */
  private room: Room;
  private lastWasShort = false;
  private failedStarts = 0;
  private toSkip = 0;
  private madeReady = 0;
  private isReviewDue = false;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private readonly queue: Task[];
  private readonly slotCount: number;
  private readonly isPossible: boolean;

  constructor(
    private readonly context: TaskContext,
    private readonly slots: Slots,
  ) {
    this.queue = slots.queue;
    this.slotCount = context.client.slots;
    const { settings, monitor, binding } = context;
    this.isPossible = slots.canKeepPipes && !(settings.capture || settings.rateLimit || monitor || binding);
  }

  get readyCount(): number {
    return this.ready.length;
  }

  /** Whether it holds no task at all. */
  get isEmpty(): boolean {
    return this.ready.length + this.taken + this.ended.length === 0;
  }

  /** A task with an attempt took its slot for this long. */
  record(slotMs: number): void {
    this.lastWasShort = slotMs < SHORT_MS;
  }

  /** Starts the next task in the next free slot. If it cannot, that task is at the front of the queue. */
  start(number: number): boolean {
    const { context } = this;
    const starter = this.prepare();
    if (!starter) return false;
    if (this.destination !== context.destination) this.close();
    this.destination = context.destination;
    this.bySlot[number] ??= new ShortSlot(
      number,
      starter.openSlot(number, context.destination),
      starter,
      context.guard(),
      this.end,
    );
    this.timer ??= setTimeout(this.review, FOLD_MS);
    const nowMs = performance.now();
    if (!this.isFresh(nowMs)) return false;
    this.slots.take();
    this.startNext(this.bySlot[number], nowMs);
    return true;
  }

  /** Returns the tasks that are ready to the queue. */
  putBack(): void {
    if (this.ready.length === 0) return;
    this.queue.unshift(
      ...this.ready
        .splice(0)
        .reverse()
        .map(({ task }) => task),
    );
  }

  /** Leaves no task that has started without a result or an attempt, so that each can be stopped or named. */
  catchUp(): void {
    this.handOver(() => true);
  }

  /** Call when no task is running here. */
  close(): void {
    for (const slot of this.bySlot.splice(0)) slot?.close();
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** Sees to it that a task is ready, where that is worth it and can be done, and then returns the starter. */
  private prepare(): LibcStarter | undefined {
    const { context, queue } = this;
    const isOn = this.isPossible && this.lastWasShort && !this.room && !context.pipes.outputIsLarge;
    const starter = isOn ? context.starter() : undefined;
    if (!(starter instanceof LibcStarter)) {
      this.putBack();
      return undefined;
    }
    if (this.ready.length > 0) return starter;
    // A few tasks that find a slot at once gain nothing.
    if (queue.length <= Math.min(this.slotCount, FEW) || --this.toSkip >= 0) return undefined;
    const ready = makeReady(queue.slice(0, MOST_AT_ONCE), context, starter, this.latest);
    if (this.madeReady < WARM_UP && ready.length > 0) {
      this.madeReady += ready.length;
      setWarmingUp(this.madeReady < WARM_UP);
    }
    this.latest = ready.at(-1) ?? this.latest;
    queue.splice(0, ready.length);
    this.ready = ready.reverse();
    return ready.length > 0 ? starter : undefined;
  }

  /** Whether the next task that is ready may still start. If not, they all go back to the queue. */
  private isFresh(nowMs: number): boolean {
    if (nowMs > (this.ready[this.ready.length - 1] as ShortTask).kind.latestStartMs) this.putBack();
    return this.ready.length > 0;
  }

  private startNext(slot: ShortSlot, nowMs: number): void {
    this.taken++;
    slot.start(this.ready.pop() as ShortTask, nowMs);
  }

  private readonly end = (slot: ShortSlot, task: ShortTask, isUsual: boolean): void => {
    const { ended } = this;
    this.failedStarts = task.group ? 0 : this.failedStarts + 1;
    if (this.failedStarts >= FAILED_STARTS.most) {
      this.putBack();
      this.toSkip = FAILED_STARTS.skipped;
    }
    if (!isUsual) {
      this.handOver((one) => one === slot);
      return;
    }
    this.taken--;
    slot.task = undefined;
    // With one slot, a task's output is out before the next task starts.
    const mayWait = this.slotCount > 1 || !task.chunks;
    ended.push(task);
    if (!mayWait) this.finishEnded();
    const isReady = mayWait && this.ready.length > 0 && this.lastWasShort && !this.room;
    const isPrepared = isReady || this.prepare() !== undefined;
    const nowMs = isReady ? task.exitedAtMs : performance.now();
    if (isPrepared && !this.slots.mustWait() && this.isFresh(nowMs)) this.startNext(slot, nowMs);
    else this.slots.release(slot.number);
    // The server must hear of them while there is still work at hand.
    if (this.isReviewDue || (ended.length < this.ready.length + this.queue.length && ended.length < MOST_AT_ONCE))
      return;
    this.isReviewDue = true;
    queueMicrotask(this.review);
  };

  private readonly review = (): void => {
    this.isReviewDue = false;
    const nowMs = performance.now();
    this.handOver((slot, { startMs }) => {
      if (nowMs - startMs < SHORT_MS) return nowMs - startMs >= LOOK_AFTER_MS && slot.look();
      this.lastWasShort = false;
      return true;
    });
    clearTimeout(this.timer);
    this.timer = this.taken > 0 ? setTimeout(this.review, FOLD_MS) : undefined;
  };

  /** Finishes all that have ended, and hands over those in the slots that are chosen. Any of that may call `catchUp`. */
  private handOver(isChosen: (slot: ShortSlot, task: ShortTask) => boolean): void {
    const { slots } = this;
    if (this.ended.length > 0) {
      this.finishEnded();
      slots.gathered();
    }
    for (const slot of this.bySlot) {
      const task = slot?.task;
      if (!task || !isChosen(slot, task)) continue;
      this.taken--;
      slots.takeOver(task.task, slot.number, slot.handOver());
    }
  }

  private finishEnded(): void {
    const { context } = this;
    const tasks = this.ended.splice(0);
    const { room, written } = passOutputOn(tasks, context);
    this.room ??= room?.then(() => {
      this.room = undefined;
    });
    this.slots.finish(tasks, resultsOf(tasks, context), written);
  }
}
