import type { Task } from "../task/task.ts";
import { countOf } from "../units/count.ts";
import { freeDescriptors } from "./process-limits.ts";
import type { TaskContext } from "./task-context.ts";

/** One for the process, two for each pipe that is being followed, and one for each file. */
const DESCRIPTORS = { shared: 1, pipes: 5, files: 7 };

/** The slots that no task has, and the descriptors that are left for their tasks. */
export class FreeSlots {
  /** Whether every slot can keep two pipes open, besides all that an attempt may need. */
  readonly canKeepPipes: boolean;
  /** The next one is last. */
  private readonly numbers: number[];
  private descriptors = freeDescriptors();
  private readonly descriptorsOfSlot: number[] = [];
  private warnedOfDescriptors = false;
  private wait: { sinceMs: number; slots: number } | undefined;
  private waitedMs = 0;

  constructor(private readonly context: TaskContext) {
    const { slots } = context.client;
    this.numbers = Array.from({ length: slots }, (_, i) => slots - 1 - i);
    this.canKeepPipes = this.descriptors >= slots * (DESCRIPTORS.files + 2);
  }

  get next(): number | undefined {
    return this.numbers.at(-1);
  }

  /** Running out of descriptors would also hit the database and the connection, so tasks stop short of that. */
  haveRoomFor(task: Task): boolean {
    const taken = this.context.client.slots - this.numbers.length;
    if (this.descriptorsFor(task) <= this.descriptors || taken === 0) return true;
    if (!this.warnedOfDescriptors) {
      this.context.log.warning(`The limit on open files (ulimit -n) allows only ${countOf(taken, "task")} at a time`);
    }
    this.warnedOfDescriptors = true;
    return false;
  }

  /** Returns the slot. A short task is not given, since `canKeepPipes` has allowed for it. */
  take(task?: Task): number {
    const slot = this.numbers.pop() as number;
    const descriptors = task ? this.descriptorsFor(task) : 0;
    this.descriptors -= descriptors;
    this.descriptorsOfSlot[slot] = descriptors;
    return slot;
  }

  add(slot: number): void {
    this.descriptors += this.descriptorsOfSlot[slot] as number;
    this.numbers.push(slot);
  }

  /** They have tasks to start, but the starter is busy. */
  beginWait(): void {
    this.wait ??= { sinceMs: performance.now(), slots: this.numbers.length };
  }

  endWait(): void {
    if (this.wait) this.waitedMs += this.wait.slots * (performance.now() - this.wait.sinceMs);
    this.wait = undefined;
  }

  /** The sum of their waits since the last call. */
  takeWaitedMs(): number {
    const { waitedMs } = this;
    this.waitedMs = 0;
    return waitedMs;
  }

  private descriptorsFor({ setup }: Task): number {
    const { settings, destination } = this.context;
    if (settings.capture || setup?.capture || setup?.stdout || setup?.stderr) return DESCRIPTORS.files;
    const { stdout, stderr } = destination.sharedFds;
    return stdout && stderr && !setup ? DESCRIPTORS.shared : DESCRIPTORS.pipes;
  }
}
