import type { RunLease } from "../store/store.ts";
import { converse } from "../system/conversation.ts";

/** Lets one call at a time reach the run's lease, in the order asked. */
export class LeaseQueue {
  private jobs = 0;

  /** `afterEach` is called when a job has ended, well or not. None starts before `tail` has resolved. */
  constructor(
    private readonly lease: RunLease,
    private readonly afterEach: () => void,
    private tail: Promise<unknown> = Promise.resolve(),
  ) {}

  get idle(): boolean {
    return this.jobs === 0;
  }

  run<T>(job: (lease: RunLease) => Promise<T>): Promise<T> {
    this.jobs++;
    const result = this.tail.then(() => converse(() => job(this.lease)));
    const ended = (): void => {
      this.jobs--;
      this.afterEach();
    };
    this.tail = result.then(ended, ended);
    return result;
  }
}
