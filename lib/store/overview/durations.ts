/** Fine enough that a percentile read from the bins is within 1%. */
const BINS_PER_DECADE = 120;
const SHORTEST_MS = 0.1;

export interface DurationBin {
  fromMs: number;
  toMs: number;
  count: number;
}

const edgeMs = (index: number): number => SHORTEST_MS * 10 ** (index / BINS_PER_DECADE);

/** How long tasks took, on a logarithmic scale. */
export class Durations {
  count = 0;
  totalMs = 0;
  #shortestMs = Number.POSITIVE_INFINITY;
  #longestMs = 0;
  readonly #counts: number[] = [];

  add(ms: number): void {
    const index = Math.floor(Math.log10(Math.max(1, ms / SHORTEST_MS)) * BINS_PER_DECADE);
    while (this.#counts.length <= index) this.#counts.push(0);
    this.#counts[index] = (this.#counts[index] ?? 0) + 1;
    this.count++;
    this.totalMs += ms;
    this.#shortestMs = Math.min(this.#shortestMs, ms);
    this.#longestMs = Math.max(this.#longestMs, ms);
  }

  /** The duration that this share of the tasks did not exceed. */
  percentileMs(share: number): number {
    let seen = 0;
    for (const [index, count] of this.#counts.entries()) {
      seen += count;
      if (seen >= share * this.count) return Math.min(this.#longestMs, Math.max(this.#shortestMs, edgeMs(index + 0.5)));
    }
    return 0;
  }

  /** At most `limit` bins, from the shortest task to the longest. */
  histogram(limit: number): DurationBin[] {
    const first = Math.max(0, this.#counts.findIndex(Boolean));
    const step = Math.ceil((this.#counts.length - first) / limit);
    const bins: DurationBin[] = [];
    for (let index = first; index < this.#counts.length; index += step) {
      const count = this.#counts.slice(index, index + step).reduce((sum, part) => sum + part, 0);
      bins.push({ fromMs: edgeMs(index), toMs: edgeMs(index + step), count });
    }
    return bins;
  }
}
