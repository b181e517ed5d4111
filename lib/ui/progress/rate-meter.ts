const WINDOW_MS = 15_000;
/** The window stretches until it holds this many tasks, so that slow ones give a steady figure too. */
const WINDOW_TASKS = 100;

/** The recent rate at which a count rises. */
export class RateMeter {
  readonly #samples: { atMs: number; count: number }[];

  constructor(atMs: number, count: number) {
    this.#samples = [{ atMs, count }];
  }

  /** Notes the count at this time, and returns its rise a second. */
  measure(atMs: number, count: number): number {
    const samples = this.#samples;
    if (count !== samples.at(-1)?.count) samples.push({ atMs, count });
    while (samples[1] && atMs - samples[1].atMs >= WINDOW_MS && count - samples[1].count >= WINDOW_TASKS) {
      samples.shift();
    }
    const [oldest = { atMs, count }] = samples;
    return atMs > oldest.atMs ? (Math.max(0, count - oldest.count) * 1000) / (atMs - oldest.atMs) : 0;
  }
}
