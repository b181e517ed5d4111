/** Timers fire a little late. Making up for this much keeps the rate true without allowing bursts. */
const CATCH_UP_MS = 2;

/** Spaces starts evenly. */
export class RateLimit {
  private nextAtMs: number | undefined;

  constructor(private readonly perSecond: number) {}

  /** 0 if a start may be made now, which then counts; otherwise how long to wait. */
  take(nowMs: number): number {
    const dueAtMs = this.nextAtMs ?? nowMs;
    if (nowMs < dueAtMs) return dueAtMs - nowMs;
    this.nextAtMs = Math.max(dueAtMs, nowMs - CATCH_UP_MS) + 1000 / this.perSecond;
    return 0;
  }
}
