import type { ClientRecord, Instance } from "../../store/store.ts";
import { ANY_TIME_MS, type Needs } from "../../task/spec.ts";
import type { Task } from "../../task/task.ts";
import type { Hello } from "../../wire/messages.ts";
import { Capacity, isSized, offerCovers } from "./capacity.ts";

/** A task fails once this many clients were lost while holding it. */
export const MAX_LOSSES = 5;
const MOST_OF_A_LIFETIME = 0.8;

/**
 * A task that was lost this often may be what kills its clients. A client gets one such task at a time, so that
 * the tasks that went down beside it do not reach `MAX_LOSSES` with it.
 */
export function isSuspect(task: Task): boolean {
  return (task.losses ?? 0) >= MAX_LOSSES - 2;
}

/** A task in a client's hands. */
export interface Holding {
  task: Task;
  member: Member;
  sentAt: number;
  /** The other clients of its team. */
  peers?: Member[];
  /** One of those has gone, so a failure is not the task's own. */
  broken?: "left" | "lost";
}

/** The shorter of a task's time limit and its client's; Infinity when neither has one. */
export function timeLimitMs(hello: Hello, needs: Needs): number {
  return Math.min(needs.timeoutMs ?? Infinity, hello.taskTimeoutMs ?? Infinity);
}

/** An estimate ends at the task's own limit before its client's, which does not hold for a retry that has grown. */
function plannedMs(hello: Hello, needs: Needs, estimateMs: number | undefined): number {
  if (!estimateMs) return timeLimitMs(hello, needs);
  return Math.min(estimateMs, needs.timeoutMs ?? hello.taskTimeoutMs ?? Infinity);
}

/** How long a task will keep its room, as far as anybody knows. */
export function expectedMs(hello: Hello, needs: Needs): number {
  const { estimateMs = 0 } = needs;
  return plannedMs(hello, needs, estimateMs > ANY_TIME_MS ? estimateMs : undefined);
}

/** Whether a client that joined `ageMs` ago is large enough for a task and will live out its estimate or time limit. */
export function suits(hello: Hello, needs: Needs, ageMs: number): boolean {
  if (!offerCovers(hello, needs)) return false;
  if (hello.lifetimeMs === undefined) return true;
  const limitMs = plannedMs(hello, needs, needs.estimateMs);
  return limitMs === Infinity || limitMs <= hello.lifetimeMs - ageMs;
}

/** How a client's tasks have ended. It passes from one of its connections to the next. */
class Health {
  succeeded = 0;
  failed = 0;
  /** Failures since its last success. */
  inRow = 0;
  /** Those of them whose task had not failed on another client before. */
  streak = 0;
  /** The run's successes that say nothing about this streak, since their tasks began before it. */
  successesBefore = 0;
  /** While this is set, it gets only what no other client can run, and after `untilAt` one task to try. */
  rest: { untilAt: number; count: number; trial: "due" | "out" | "failed" } | undefined;
  /** Others have done well meanwhile, so the fault is its own. Until then a rest is a silent precaution. */
  blamed = false;
  /** The sound clients have left, and its rest goes on since the autoscaler is to replace them. */
  awaitsOthers = false;
}

/** The scheduler's view of one connection of one client. */
export class Member {
  readonly instance: Instance;
  readonly free: Capacity;
  readonly holdings = new Set<Holding>();
  /** Tasks it was told to drop. What they use is unknown, so it gets nothing until they are gone. */
  readonly strays = new Set<string>();
  window: number;
  heardAt: number;
  /** When its connection broke; undefined while it is connected. */
  lostAt: number | undefined;
  /** A recall is out, and nothing has come back since. */
  recalled = false;
  /** That recall is for the sake of a higher priority. */
  makesWay = false;
  /** When it was last given tasks, and the priority of the last of them. */
  latest = { at: 0, priority: Infinity };
  suspects = 0;
  /** The task that has all of it, whether it runs here or on another of its team. */
  whole: Holding | undefined;
  health = new Health();
  /** It gets no prefetch for now. */
  wary = false;
  /** Results that are stored, and that it has not been told of. */
  unacknowledged = 0;

  constructor(
    readonly hello: Hello,
    private readonly joinedAt: number,
    private readonly prefetch: boolean,
  ) {
    this.instance = { id: hello.id, host: hello.host };
    this.free = Capacity.of(hello);
    this.window = hello.window;
    this.heardAt = joinedAt;
  }

  /** Connected and not draining. */
  get active(): boolean {
    return this.lostAt === undefined && this.window > 0;
  }

  /** What tells its host from others, and what a launcher knows that by. */
  get node(): string {
    return this.hello.node ?? this.hello.host;
  }

  get isIdle(): boolean {
    return this.holdings.size === 0 && this.room > 0;
  }

  /** How many more tasks it can be sent. */
  get room(): number {
    if (!this.active || this.strays.size > 0 || this.whole) return 0;
    return (this.prefetch && !this.wary ? this.window : Math.min(this.window, this.hello.slots)) - this.holdings.size;
  }

  /** How many more tasks it could start at once. */
  get freeSlots(): number {
    return Math.min(this.room, this.hello.slots - this.holdings.size);
  }

  /** How many tasks it holds beyond its slots. */
  get surplus(): number {
    return Math.max(0, this.holdings.size - this.hello.slots);
  }

  suits(needs: Needs, now: number): boolean {
    return suits(this.hello, needs, now - this.joinedAt);
  }

  /** Whether it has had this task for all but the fringes of its lifetime. */
  spentLifetimeOn({ sentAt }: Holding): boolean {
    return this.heardAt - sentAt >= MOST_OF_A_LIFETIME * (this.hello.lifetimeMs ?? Infinity);
  }

  hold(task: Task, sentAt: number): Holding {
    const holding = { task, member: this, sentAt };
    this.holdings.add(holding);
    if (task.nodes) this.whole = holding;
    if (isSized(task)) this.free.take(task, task.gpuIndexes);
    if (isSuspect(task)) this.suspects++;
    return holding;
  }

  letGo(holding: Holding): void {
    const { task } = holding;
    this.holdings.delete(holding);
    if (this.whole === holding) this.whole = undefined;
    if (isSized(task)) this.free.give(task, task.gpuIndexes);
    if (isSuspect(task)) this.suspects--;
  }

  record(state: ClientRecord["state"]): ClientRecord {
    const { slots, cores, memoryBytes, gpus } = this.hello;
    return { ...this.instance, slots, cores, memoryBytes, gpus, state, resting: this.health.blamed };
  }
}
