import { TICK_MS } from "./scheduler/scheduler.ts";

/** Each wake-up costs up to a millisecond, which an idle server on a login node should not spend twice a second. */
const RESTING_TICK_MS = 5000;

/** The server's clock, which slows down while there is nothing to time. */
export class Ticker {
  private timer: ReturnType<typeof setTimeout> | undefined;
  private slow = false;

  /** `tick` is told the interval that was planned. None is longer than `longestMs`, or shorter than `TICK_MS`. */
  constructor(
    private readonly tick: (intervalMs: number) => void,
    private readonly options: { atRest(): boolean; longestMs: number },
  ) {
    this.arm(false);
  }

  /** Call when the rest may have ended. */
  review(): void {
    if (this.slow && !this.options.atRest()) this.arm(false);
  }

  stop(): void {
    this.slow = false;
    clearTimeout(this.timer);
  }

  private arm(slow: boolean): void {
    clearTimeout(this.timer);
    this.slow = slow;
    const intervalMs = slow ? Math.max(TICK_MS, Math.min(RESTING_TICK_MS, this.options.longestMs)) : TICK_MS;
    this.timer = setTimeout(() => {
      this.arm(this.options.atRest());
      this.tick(intervalMs);
    }, intervalMs);
  }
}
