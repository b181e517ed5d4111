/** Work to have at hand besides what two round trips take: enough for the wait until the next report, and its answer. */
const HORIZON_MS = 100;
/** Tasks that take longer than this, and 40 round trips, lose little by waiting for the server. */
const LONG_MS = 1000;
const MOST_TASKS = 4096;
const WEIGHT_OF_LATEST = 1 / 8;

/** How many tasks to hold beyond the slots, so that none idles while the server answers. */
export class Prefetch {
  private meanMs: number | undefined;

  constructor(private readonly slots: number) {}

  /** So many tasks took their slots for this long each. */
  record(slotMs: number, count = 1): void {
    this.meanMs = slotMs + ((this.meanMs ?? slotMs) - slotMs) * (1 - WEIGHT_OF_LATEST) ** count;
  }

  /** None until a task has ended, and none for long tasks, which another client might start sooner. */
  size(roundTripMs: number): number {
    const horizonMs = HORIZON_MS + 2 * roundTripMs;
    if (this.meanMs === undefined || this.meanMs > LONG_MS + 40 * roundTripMs) return 0;
    return Math.min(Math.floor((this.slots * horizonMs) / this.meanMs), MOST_TASKS);
  }
}
