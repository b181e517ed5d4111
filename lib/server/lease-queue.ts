import type { RunLease } from "../store/store.ts";

/** Lets one call at a time reach the run's lease, in the order asked. */
export class LeaseQueue {
  private tail: Promise<unknown> = Promise.resolve();
  private jobs = 0;

  /** `afterEach` is called when a job has ended, well or not. */
  constructor(
    private readonly lease: RunLease,
    private readonly afterEach: () => void,
  ) {}

  get idle(): boolean {
    return this.jobs === 0;
  }

  run<T>(job: (lease: RunLease) => Promise<T>): Promise<T> {
    this.jobs++;
    const result = this.tail.then(() => job(this.lease));
    const ended = (): void => {
      this.jobs--;
      this.afterEach();
    };
    this.tail = result.then(ended, ended);
    return result;
  }

  /** Reads a stream of the lease a step at a time, letting other jobs in between. */
  stream<T>(steps: AsyncIterable<T>): AsyncIterable<T> {
    const iterator = steps[Symbol.asyncIterator]();
    return { [Symbol.asyncIterator]: () => ({ next: () => this.run(() => iterator.next()) }) };
  }
}
