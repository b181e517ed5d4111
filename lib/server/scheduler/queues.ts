import type { Lane } from "../../store/store.ts";
import type { Task } from "../../task/task.ts";
import { isSized } from "./capacity.ts";
import { isSuspect } from "./member.ts";

/** The tasks of one lane that the run has claimed and no client holds. */
export class Queue {
  readonly sized: boolean;
  /** Its tasks are first attempts that need only a slot, and may wait at any client that suits them. */
  readonly isPlain: boolean;
  /** The store may have more of this lane. */
  more = false;
  /** Tasks sent since the last claim was planned. */
  sent = 0;
  /** Room that clients had for this lane in the last pass, when it was empty. */
  awaited = 0;
  /** Newest first, so that the next task is popped. */
  private tasks: Task[] = [];
  private lastSeq = 0;

  constructor(
    readonly lane: Lane,
    readonly suspect: boolean,
  ) {
    this.sized = isSized(lane);
    this.isPlain = !this.sized && !suspect && !lane.retry;
  }

  get size(): number {
    return this.tasks.length;
  }

  /** While it is empty, the lowest `seq` that a claim is expected to bring. */
  get nextSeq(): number {
    return this.tasks[this.tasks.length - 1]?.seq ?? this.lastSeq;
  }

  /** `tasks` are oldest first. */
  add(tasks: Task[]): void {
    const isInOrder = (tasks[0]?.seq ?? Infinity) > (this.tasks[0]?.seq ?? 0);
    this.tasks = tasks.toReversed().concat(this.tasks);
    if (!isInOrder) this.tasks.sort((a, b) => b.seq - a.seq);
  }

  has(wanted: (task: Task) => boolean): boolean {
    return this.tasks.findLastIndex(wanted) >= 0;
  }

  /** The oldest task, or the oldest that is `wanted`. There must be one. */
  shift(wanted?: (task: Task) => boolean): Task {
    const task = (wanted ? this.tasks.splice(this.tasks.findLastIndex(wanted), 1)[0] : this.tasks.pop()) as Task;
    this.lastSeq = task.seq;
    return task;
  }

  extract(wanted: (task: Task) => boolean): Task[] {
    const taken = this.tasks.filter(wanted);
    if (taken.length > 0) this.tasks = this.tasks.filter((task) => !wanted(task));
    return taken;
  }
}

/** Every lane the run knows to have work, in the order in which their next tasks should start. */
export class Queues {
  ordered: Queue[] = [];
  private readonly byKey = new Map<string, Queue>();

  constructor(private readonly retriesFirst: boolean) {}

  get claimedCount(): number {
    return this.ordered.reduce((sum, queue) => sum + queue.size, 0);
  }

  /** The store has waiting tasks in these lanes and no others. */
  listed(lanes: Lane[]): void {
    for (const queue of this.ordered) queue.more = false;
    for (const lane of lanes) this.queueOf(lane, false).more = true;
    this.tidy();
  }

  /** The caller tidies after the last claim. */
  claimed(lane: Lane, tasks: Task[], more: boolean): void {
    const queue = this.queueOf(lane, false);
    queue.more = more;
    const suspects = tasks.filter(isSuspect);
    queue.add(suspects.length > 0 ? tasks.filter((task) => !isSuspect(task)) : tasks);
    if (suspects.length > 0) this.queueOf(lane, true).add(suspects);
  }

  /** Takes a queue's next task, and moves the queue to its new place. */
  next(queue: Queue, wanted?: (task: Task) => boolean): Task {
    const task = queue.shift(wanted);
    queue.sent++;
    const { ordered } = this;
    if (queue.size === 0 && !queue.more) this.tidy();
    else if (ordered.length > 1) {
      let at = ordered.indexOf(queue);
      for (let after = ordered[at + 1]; after && this.compare(after, queue) < 0; after = ordered[++at + 1]) {
        ordered[at] = after;
      }
      ordered[at] = queue;
    }
    return task;
  }

  extract(wanted: (task: Task) => boolean): Task[] {
    const tasks = this.ordered.flatMap((queue) => queue.extract(wanted));
    this.tidy();
    return tasks;
  }

  /** Forgets the lanes that have run dry, and sorts the rest. */
  tidy(): void {
    for (const [key, queue] of this.byKey) if (queue.size === 0 && !queue.more) this.byKey.delete(key);
    this.ordered = [...this.byKey.values()].sort((a, b) => this.compare(a, b));
  }

  private compare(a: Queue, b: Queue): number {
    const retryLast = Number(a.lane.retry) - Number(b.lane.retry);
    return b.lane.priority - a.lane.priority || (this.retriesFirst ? -retryLast : retryLast) || a.nextSeq - b.nextSeq;
  }

  private queueOf(lane: Lane, suspect: boolean): Queue {
    const key = suspect ? `suspect ${lane.key}` : lane.key;
    let queue = this.byKey.get(key);
    if (!queue) {
      queue = new Queue(lane, suspect);
      this.byKey.set(key, queue);
    }
    return queue;
  }
}
