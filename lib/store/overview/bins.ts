/** Equal parts of an axis that runs from 0 to 1. */
export class Bins {
  readonly values: number[];

  constructor(count: number) {
    this.values = new Array<number>(count).fill(0);
  }

  addPoint(position: number): void {
    this.#add(this.#indexOf(position), 1);
  }

  /** Each bin gains `weight` times the share of it that the span covers. */
  addSpan(from: number, to: number, weight = 1): void {
    const { length } = this.values;
    for (let index = this.#indexOf(from); index <= this.#indexOf(to); index++) {
      this.#add(index, weight * Math.max(0, Math.min(index + 1, to * length) - Math.max(index, from * length)));
    }
  }

  #indexOf(position: number): number {
    return Math.max(0, Math.min(this.values.length - 1, Math.floor(position * this.values.length)));
  }

  #add(index: number, amount: number): void {
    this.values[index] = (this.values[index] ?? 0) + amount;
  }
}
