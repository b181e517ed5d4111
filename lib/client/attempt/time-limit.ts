import { longTimeout } from "../../system/long-timeout.ts";
import type { Task } from "../../task/task.ts";

/** A wait shorter than this is the ordinary cost of a busy machine, and counts as the task's time. */
export const NOTICEABLE_MS = 250;
const LOOK_MS = 500;

/** Adds up the time for which this process has stood still, as when it was suspended. */
class Standstills {
  private totalMs = 0;
  private lookedAtMs = 0;
  private users = 0;
  private timer: ReturnType<typeof setInterval> | undefined;

  readonly read = (): number => {
    const nowMs = performance.now();
    if (nowMs - this.lookedAtMs > LOOK_MS + NOTICEABLE_MS) this.totalMs += nowMs - this.lookedAtMs;
    this.lookedAtMs = nowMs;
    return this.totalMs;
  };

  /** Returns the total so far. */
  watch(): number {
    this.users++;
    if (!this.timer) this.lookedAtMs = performance.now();
    this.timer ??= setInterval(() => this.look(), LOOK_MS).unref();
    return this.read();
  }

  unwatch(): void {
    this.users--;
  }

  private look(): void {
    this.read();
    if (this.users > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }
}

const standstills = new Standstills();

/**
 * Calls `callback` once a task has had `limitMs` of its own: not counting time in which the client stood still, nor
 * that for which the task's output was `blockedMs`. Returns the function that cancels it.
 */
export function timeLimit(callback: () => void, limitMs: number, blockedMs: () => number): () => void {
  const startMs = performance.now() - standstills.watch() - blockedMs();
  let isOver = false;
  const end = (): void => {
    if (!isOver) standstills.unwatch();
    isOver = true;
    cancel();
  };
  const check = (): void => {
    const leftMs = startMs + limitMs + standstills.read() + blockedMs() - performance.now();
    // After a turn of the event loop, which collects a process that has ended meanwhile.
    cancel = leftMs > 1 ? longTimeout(check, Math.max(leftMs, 20)) : longTimeout(expire, 2);
  };
  const expire = (): void => {
    end();
    callback();
  };
  let cancel = longTimeout(check, limitMs);
  return end;
}

/** The shorter of the task's and the client's. */
export function effectiveTimeoutMs(task: Task, clientTimeoutMs: number | undefined): number | undefined {
  // The scheduler has taken the client's limit into account for a retry that may grow.
  if (task.attempt > 1 && task.setup?.retryGrow && task.timeoutMs) return task.timeoutMs;
  const timeoutMs = Math.min(task.timeoutMs || Infinity, (!task.isGuest && clientTimeoutMs) || Infinity);
  return timeoutMs === Infinity ? undefined : timeoutMs;
}

/** The time that a client must have left to start the task. */
export function neededMs({ estimateMs }: Task, timeoutMs: number | undefined): number {
  return estimateMs ? Math.min(estimateMs, timeoutMs ?? Infinity) : (timeoutMs ?? 0);
}
